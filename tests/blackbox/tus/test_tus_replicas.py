"""Two processes on one PostgreSQL and one storage, with no sticky sessions."""

import contextlib
import itertools
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB, MIB
from harness.deployment import Layout
from harness.hooks import HookReceiver
from harness.payload import Digests, payload
from harness.tus import assert_tus_error
from harness.wait import wait_for
from layouts import on

PART = 5 * MIB
DATA = payload(2 * PART + MIB)
OTHER = payload(len(DATA), seed=1)

FOLDER, SEAWEEDFS, MOTO = (
    Layout(storage, "postgres", "tus-only") for storage in ("folder", "seaweedfs", "moto")
)


class Replicas:
    """Uploads begin at `first`, which suffers the faults. On S3 its calls pass through `proxy`."""

    def __init__(self, deployment):
        self.first, self.second = deployment.tus_server, deployment.add_replica()
        if deployment.layout.storage != "folder":
            self.proxy = deployment.intercept_storage(self.first)
        self.store, self.tus = deployment.store, deployment.tus
        deployment.start()

    def create(self, length):
        """One upload, as each replica sees it."""
        upload = self.tus.create(length)
        return upload, upload.via(self.second.url)

    @contextlib.contextmanager
    def first_frozen(self):
        self.first.send(signal.SIGSTOP)
        yield
        self.first.send(signal.SIGCONT)


@pytest.fixture
def deploy_replicas(deploy, layout):
    def make(settings=None):
        return Replicas(deploy(layout, {"--s3-part-size": "5MiB", **(settings or {})}, start=False))

    return make


@pytest.fixture
def replicas(deploy_replicas):
    return deploy_replicas()


def send_unanswered(upload, offset, data):
    """Send a whole PATCH beside the test, as its server may stop reading."""
    exchange = upload.open_patch(offset, {"Content-Length": len(data)})
    threading.Thread(target=exchange.send, args=[data], daemon=True).start()
    return exchange


@on(FOLDER, SEAWEEDFS, MOTO)
def test_chunks_sent_round_robin(replicas):
    views = replicas.create(len(DATA))
    turns = zip(itertools.cycle(views), itertools.cycle([1, 70 * KIB, 3 * MIB, 999, 600 * KIB]))

    offset = 0
    while offset < len(DATA):
        upload, size = next(turns)
        assert upload.offset() == offset
        offset = int(upload.append(offset, DATA[offset : offset + size]).headers["Upload-Offset"])

    for upload in views:
        upload.assert_serves(DATA)
    replicas.store.await_exactly(DATA)


@on(FOLDER, SEAWEEDFS, MOTO)
def test_of_two_racing_clients_at_most_one_succeeds_and_nothing_is_mixed(replicas):
    outcomes = []
    for size in [1000] * 6 + [MIB] * 4 + [PART + MIB] * 2:
        views, versions = replicas.create(size), (DATA[:size], OTHER[:size])
        with ThreadPoolExecutor(2) as pool:
            replies = pool.map(lambda view, data: view.patch(0, data), views, versions)
            statuses = [reply.status for reply in replies]

        assert set(statuses) <= {204, 409, 423}
        assert statuses != [204, 204]
        offset = views[0].offset()
        views[1].append(offset, bytes(size - offset))
        stored = views[0].get().expect(200).body
        if 204 in statuses:
            versions = [versions[statuses.index(204)]]
            assert offset == size
        assert Digests.of(stored) in [
            Digests.of(v[:offset] + bytes(size - offset)) for v in versions
        ]
        views[1].assert_holds(stored)
        outcomes.append(stored)

    replicas.store.await_exactly(*outcomes)


@on(FOLDER, SEAWEEDFS)
def test_a_silent_connection_is_taken_over_from_another_replica(deploy_replicas):
    # A take-over that needed longer would answer 423.
    here, there = deploy_replicas({"--lock-timeout": "8s"}).create(len(DATA))
    holder = here.stall(0, DATA[:MIB], len(DATA))

    assert there.offset() == MIB

    holder.send(OTHER[:1000])
    assert_tus_error(holder.reply(), 423, "taken over")
    holder = there.stall(MIB, b"", len(DATA) - MIB)
    here.append(MIB, DATA[MIB:])
    assert holder.reply().status == 423
    there.assert_serves(DATA)


@on(FOLDER, SEAWEEDFS)
def test_delete_ends_a_patch_on_another_replica(replicas):
    here, there = replicas.create(len(DATA))
    holder = here.stall(0, DATA[: PART + MIB], len(DATA))

    there.delete().expect(204)

    assert holder.reply().status == 423
    assert here.head().status == 404
    replicas.store.await_exactly()


@on(SEAWEEDFS, MOTO)
@pytest.mark.parametrize("wakes", ["midway", "afterwards"])
def test_a_frozen_replica_is_overtaken_and_wakes_to_no_effect(deploy_replicas, wakes):
    replicas = deploy_replicas({"--expire-after": "15s"})
    here, there = replicas.create(len(DATA))
    here.append(0, DATA[:1000])
    stale = here.stall(1000, OTHER[1000:MIB], len(DATA) - 1000)

    with replicas.first_frozen():
        rest = threading.Thread(target=stale.send, args=[OTHER[MIB:]], daemon=True)
        rest.start()
        kept = there.offset()
        assert 1000 <= kept <= MIB
        end = PART + MIB if wakes == "midway" else len(DATA)
        there.append(kept, DATA[kept:end])

    rest.join()
    assert stale.reply().status == 423
    assert here.offset() == end
    whole = DATA[:1000] + OTHER[1000:kept] + DATA[kept:]
    here.finish(whole)
    there.assert_serves(whole)
    replicas.store.await_exactly(whole)


@on(FOLDER)
def test_a_frozen_replica_keeps_its_file_locked_and_wakes_to_no_effect(deploy_replicas):
    replicas = deploy_replicas({"--lock-timeout": "1s"})
    here, there = replicas.create(len(DATA))
    here.append(0, DATA[:1000])
    stale = here.stall(1000, OTHER[1000:MIB], len(DATA) - 1000)

    with replicas.first_frozen():
        rest = threading.Thread(target=stale.send, args=[OTHER[MIB:]], daemon=True)
        rest.start()
        wait_for("the lease to run out", lambda: there.head().expect(200, 423).status == 200)
        kept = there.offset()
        assert 1000 <= kept <= MIB
        assert_tus_error(there.patch(kept, DATA[kept:MIB]), 423, "busy")

    rest.join()
    assert stale.reply().status == 423
    assert there.offset() == kept
    whole = DATA[:1000] + OTHER[1000:kept] + DATA[kept:]
    there.finish(whole)
    replicas.store.await_exactly(whole)


@on(SEAWEEDFS, MOTO)
@pytest.mark.parametrize("start", [0, PART], ids=["first part", "later part"])
def test_a_late_upload_part_with_other_bytes_does_no_harm(replicas, start):
    here, there = replicas.create(len(DATA))
    here.append(0, DATA[:start])
    late = replicas.proxy.hold("UploadPart")
    with here.stall(start, OTHER[start : start + PART + 1], len(DATA) - start):
        assert Digests.of(late.await_arrival().body) == Digests.of(OTHER[start : start + PART])
        replicas.first.stop()
    assert there.offset() == start
    there.append(start, DATA[start:-1])

    assert late.release() == 200

    there.finish(DATA)
    replicas.store.await_exactly(DATA)


@on(SEAWEEDFS, MOTO)
@pytest.mark.parametrize(("operation", "sent"), [("PutObject", MIB), ("PutFragment", MIB - 1)])
def test_a_late_put_with_other_bytes_does_no_harm(deploy_replicas, operation, sent):
    replicas = deploy_replicas({"--expire-after": "15s"})
    here, there = replicas.create(MIB)
    late = replicas.proxy.hold(operation)
    with send_unanswered(here, 0, OTHER[:sent]):
        late.await_arrival()
        replicas.first.stop()
    assert there.offset() == 0
    there.append(0, DATA[:sent])

    assert late.release() == 200

    there.finish(DATA[:MIB])
    there.assert_serves(DATA[:MIB])
    replicas.store.await_exactly(DATA[:MIB])


@on(FOLDER, SEAWEEDFS)
def test_a_replica_killed_while_writing(deploy_replicas):
    replicas = deploy_replicas({"--lock-timeout": "8s"})
    here, there = replicas.create(len(DATA))
    here.append(0, DATA[: 3 * MIB])

    with here.stall(3 * MIB, DATA[3 * MIB : -1], len(DATA) - 3 * MIB):
        replicas.first.stop()

    assert 3 * MIB <= there.offset() < len(DATA)
    there.finish(DATA)
    replicas.store.await_exactly(DATA)


@on(SEAWEEDFS, MOTO)
@pytest.mark.parametrize("lands", ["never", "before the successor's", "after the successor's"])
def test_a_replica_killed_while_finishing(deploy_replicas, lands):
    with contextlib.closing(HookReceiver()) as hooks:
        replicas = deploy_replicas(hooks.settings("post-finish"))
        here, there = replicas.create(len(DATA))
        completion = replicas.proxy.hold("Complete")
        with send_unanswered(here, 0, DATA):
            completion.await_arrival()
            replicas.first.stop()
        if lands.startswith("before"):
            assert completion.release() == 200

        # No request prompts the other replica.
        finished = hooks.await_event("post-finish", here.id).upload

    if lands.startswith("after"):
        completion.release()
    assert finished["Digests"]["sha256"] == Digests.of(DATA).sha256
    there.assert_serves(DATA)
    replicas.store.await_exactly(DATA)


@on(SEAWEEDFS)
def test_head_never_shows_the_length_before_the_object_exists(deploy_replicas):
    replicas = deploy_replicas({"--lock-timeout": "1s"})
    here, there = replicas.create(len(DATA))
    completion = replicas.proxy.hold("Complete")
    last = send_unanswered(here, 0, DATA)
    completion.await_arrival()

    replies = [here.head(), there.head(), there.get(), there.patch(0, b"x")]

    assert [reply.status for reply in replies] == [423, 423, 409, 423]
    assert not any("Upload-Offset" in reply.headers for reply in replies)
    completion.release()
    last.reply().expect(204)
    there.assert_serves(DATA)


@on(SEAWEEDFS, MOTO)
@pytest.mark.parametrize(("operation", "skip"), [("UploadPart", 1), ("Complete", 0)])
def test_a_replica_killed_while_concatenating(replicas, operation, skip):
    pieces = [DATA[: 3 * MIB + 1], DATA[3 * MIB + 1 : 7 * MIB], DATA[7 * MIB :]]
    partials = [replicas.tus.upload_partial(piece) for piece in pieces[:-1]]
    partials.append(replicas.tus.create_partial(len(pieces[-1])))
    final = replicas.tus.concatenate(*partials).via(replicas.second.url)
    held = replicas.proxy.hold(operation, skip)
    # Otherwise it might be the one to take up the assembly.
    replicas.second.stop()
    partials[-1].append(0, pieces[-1])
    held.await_arrival()
    replicas.second.start()
    assert "Upload-Offset" not in final.head().expect(200).headers

    replicas.first.stop()

    final.await_assembly()
    final.assert_serves(DATA)
    replicas.store.await_exactly(DATA, *pieces)


@on(FOLDER)
def test_a_replica_killed_while_concatenating_in_a_folder(replicas):
    tus, store, pieces = replicas.tus, replicas.store, [DATA[:PART], DATA[PART:-1], DATA[-1:]]
    middle = tus.upload_partial(pieces[1])
    [middle_file] = [store.root / key for key in store.sizes()]
    first, last = tus.upload_partial(pieces[0]), tus.create_partial(1)
    final = tus.concatenate(first, middle, last).via(replicas.second.url)
    replicas.second.stop()
    # Opening a pipe blocks, which holds the assembly after its first partial.
    middle_file.unlink()
    os.mkfifo(middle_file)
    last.append(0, pieces[2])
    wait_for("the first partial's copy", lambda: sum(store.sizes().values()) > PART + MIB)

    replicas.first.stop()

    middle_file.unlink()
    middle_file.write_bytes(pieces[1])
    replicas.second.start()
    final.await_assembly()
    final.assert_serves(DATA)
    store.await_exactly(DATA, *pieces)
