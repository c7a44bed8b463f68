"""However a file is split and however short memory is, it ends as one plain object."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB, MIB
from harness.payload import payload
from harness.wait import PATIENCE
from layouts import on_every_storage, on_folder_and_s3, on_s3

# On S3 a tail under 64 KiB waits in the record, a longer one in fragments, and a part is 8 MiB.
TAIL = 64 * KIB
PART = 8 * MIB

# The size of the file, and the sizes of its requests, which repeat until it is sent.
SPLITS = {
    "one byte whole": (1, [1]),
    "byte by byte": (131, [1]),
    "tails that grow into fragments": (300 * KIB, [10_007]),
    "around the tail limit": (8 * TAIL, [TAIL - 1, 1, TAIL, TAIL + 1]),
    "fragments that fill parts": (2 * PART + 12_345, [MIB + 1]),
    "around the part size": (3 * PART + 1, [PART - 1, 1, PART + 1, PART - 1, 1]),
    "exact parts": (2 * PART, [PART]),
    "tail then the rest": (PART + MIB, [5, 2 * PART]),
    "one part whole": (PART, [PART]),
    "one part and a byte whole": (PART + 1, [PART + 1]),
    "several parts whole": (3 * PART + 7, [4 * PART]),
}


def send_in_pieces(upload, data, sizes):
    offset = 0
    for size in itertools.cycle(sizes):
        upload.append(offset, data[offset : offset + size])
        offset += size
        if offset >= len(data):
            return


@on_every_storage
@pytest.mark.parametrize(("size", "sizes"), SPLITS.values(), ids=SPLITS)
def test_any_chunk_size(deploy, layout, size, sizes):
    deployment = deploy(layout)
    data = payload(size)
    upload = deployment.tus.create(size)

    send_in_pieces(upload, data, sizes)

    # The object must be whole by the time of the last reply; only clean-up may lag.
    stored = deployment.store.sizes()
    assert size in [stored[key] for key in stored if key.startswith("objects/")]
    upload.assert_holds(data)
    deployment.store.await_exactly(data)


@on_folder_and_s3
def test_many_slow_clients_share_a_tiny_memory_budget(deploy, layout):
    deployment = deploy(layout, {"--memory-budget": "4MiB"})
    tus = deployment.tus
    slow_files = [payload(700 * KIB, seed) for seed in range(32)]
    fast_file = payload(PART + MIB)
    all_stalled = threading.Barrier(len(slow_files) + 1, timeout=PATIENCE)
    carry_on = threading.Event()

    def slow_client(data):
        upload = tus.create(len(data))
        # Together these first halves are several times the budget.
        exchange = upload.stall(0, data[: 400 * KIB], len(data))
        all_stalled.wait()
        carry_on.wait(PATIENCE)
        exchange.send(data[400 * KIB :])
        exchange.reply().expect(204)
        upload.assert_holds(data)

    with ThreadPoolExecutor(len(slow_files)) as pool:
        outcomes = pool.map(slow_client, slow_files)
        try:
            all_stalled.wait()
            tus.upload(fast_file).assert_holds(fast_file)
        finally:
            carry_on.set()
            list(outcomes)

    deployment.store.await_exactly(fast_file, *slow_files)


@on_s3
def test_uploads_that_resume_in_mid_block_share_a_tiny_memory_budget(deploy, layout):
    tus = deploy(layout, {"--memory-budget": "4MiB"}).tus
    files = [payload(MIB, seed) for seed in range(16)]
    # Each first block then has one byte, and takes as much of the budget as a full one.
    resume_at, sent = 128 * KIB - 1, 128 * KIB + 1
    uploads = [tus.create(MIB) for _ in files]
    exchanges = []
    for upload, data in zip(uploads, files, strict=True):
        upload.append(0, data[:resume_at])
    for upload, data in zip(uploads, files, strict=True):
        exchanges.append(upload.stall(resume_at, data[resume_at:sent], MIB - resume_at))

    def finish(upload, exchange, data):
        exchange.send(data[sent:])
        exchange.reply().expect(204)
        upload.assert_holds(data)

    with ThreadPoolExecutor(len(files)) as pool:
        list(pool.map(finish, uploads, exchanges, files))


@on_s3
@pytest.mark.parametrize("chunk", [3 * MIB + 1, 100 * MIB], ids=["pieces", "whole"])
def test_a_part_larger_than_the_memory_budget(deploy, layout, chunk):
    deployment = deploy(layout, {"--memory-budget": "4MiB", "--s3-part-size": "12MiB"})
    data = payload(26 * MIB + 3)
    upload = deployment.tus.create(len(data))

    send_in_pieces(upload, data, [chunk])

    upload.assert_holds(data)
    deployment.store.await_exactly(data)
