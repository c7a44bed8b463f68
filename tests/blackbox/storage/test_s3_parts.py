"""Parts are numbered from 1 without gaps and are equal in size, whatever befalls their writers.

Ceph refuses a completion that omits a part, Garage loses a part whose second send is cut, and R2
demands equal parts.
"""

import re

import pytest

from harness import KIB, MIB
from harness.payload import payload
from harness.resuming import reported_losses, resume
from harness.s3_faults import drop_reply
from harness.tus import checksum
from harness.wait import wait_for
from layouts import TUS_CEPH, TUS_GARAGE, on, on_strict_s3, rare

PART = 5 * MIB
DATA = payload(3 * PART + 100 * KIB)
OTHER = payload(len(DATA), seed=1)


def part(number):
    return rf"partNumber={number}(&|$)"


def completed_parts(proxy):
    """The numbers and sizes of the parts in the last completion that the store accepted."""
    sizes = {
        value.strip('"'): len(call.request.body)
        for call in proxy.history("UploadPart")
        for name, value in call.answer.headers
        if name.lower() == "etag"
    }
    accepted = [call for call in proxy.history("Complete") if call.answer.status == 200]
    listing = accepted[-1].request.body.decode()
    numbers = map(int, re.findall(r"<PartNumber>(\d+)<", listing))
    etags = re.findall(r"<ETag>(?:\"|&quot;)?(\w+)", listing)
    return [(number, sizes[etag]) for number, etag in zip(numbers, etags, strict=True)]


def assert_whole(deployment, proxy, upload, data):
    upload.assert_serves(data)
    sizes = [min(PART, len(data) - start) for start in range(0, len(data), PART)]
    assert completed_parts(proxy) == list(enumerate(sizes, 1))
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)


def kill_with_a_part_in_flight(deployment, proxy, upload, start, data=OTHER):
    """Acknowledge `start` bytes of DATA, and die while sending a part of `data` after them."""
    upload.append(0, DATA[:start])
    number = start // PART + 1
    late = proxy.hold("UploadPart", target=part(number))
    with upload.stall(start, data[start : number * PART + 1], len(data) - start):
        late.await_arrival()
        deployment.restart()
    return late


def undo_by_checksum(upload, start, end):
    upload.patch(start, OTHER[start:end], checksum(DATA[start:end])).expect(460)
    assert upload.offset() == start


@on_strict_s3
@pytest.mark.parametrize("start", [rare(0, id="first part"), pytest.param(PART + MIB, id="later")])
def test_a_part_in_flight_lands_after_kill_9(deploy_intercepted, start):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    late = kill_with_a_part_in_flight(deployment, proxy, upload, start, DATA)

    assert late.release() == 200

    assert upload.offset() == start
    upload.finish(DATA)
    assert_whole(deployment, proxy, upload, DATA)


@on_strict_s3
@pytest.mark.parametrize("lands", ["before", "after", rare("after, and another kill")])
def test_a_predecessors_part_with_other_bytes_lands_around_the_successors(
    deploy_intercepted, lands
):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    late = kill_with_a_part_in_flight(deployment, proxy, upload, PART)

    assert upload.offset() == PART
    upload.append(PART, DATA[PART : PART + MIB if lands == "before" else -1])
    assert late.release() == 200
    if lands.endswith("kill"):
        deployment.restart()

    upload.finish(DATA)
    assert_whole(deployment, proxy, upload, DATA)


@on(TUS_CEPH)
def test_a_live_replica_is_taken_over_while_its_part_is_on_the_way(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    second = deployment.add_replica()
    second.start()
    here = deployment.tus.create(len(DATA))
    there = here.via(second.url)
    here.append(0, DATA[:PART])
    late = proxy.hold("UploadPart", target=part(2))

    with here.stall(PART, OTHER[PART : 2 * PART + 1], len(DATA) - PART):
        late.await_arrival()
        resume(there, DATA, until=len(DATA) - 1).expect(200)
        assert late.release() == 200

    there.finish(DATA)
    assert_whole(deployment, proxy, there, DATA)


@on_strict_s3
def test_a_late_send_is_cut_off_after_the_successors(deploy_intercepted, layout):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    late = kill_with_a_part_in_flight(deployment, proxy, upload, PART, DATA)
    resume(upload, DATA, until=len(DATA) - 1).expect(200)

    late.release_half()

    upload.finish(DATA)
    assert_whole(deployment, proxy, upload, DATA)
    if layout == TUS_GARAGE:
        assert b"InvalidPart" in proxy.history("Complete")[0].answer.body


@on_strict_s3
@pytest.mark.parametrize("first_send", ["landed", rare("lands late"), "is cut off late"])
def test_a_part_that_got_no_answer_is_sent_again(deploy_intercepted, first_send):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    if first_send == "landed":
        proxy.disturb("UploadPart", drop_reply, target=part(2))
    else:
        late = proxy.hold("UploadPart", target=part(2), hang_up=True)
    upload.append(0, DATA[:-1])

    if first_send == "lands late":
        assert late.release() == 200
    elif first_send == "is cut off late":
        late.release_half()

    upload.finish(DATA)
    assert_whole(deployment, proxy, upload, DATA)


@on_strict_s3
@pytest.mark.parametrize("start", [0, PART + MIB])
def test_a_request_is_undone_by_its_checksum(deploy_intercepted, start):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:start])

    undo_by_checksum(upload, start, len(DATA) - 1)
    undo_by_checksum(upload, start, len(DATA))

    upload.finish(DATA)
    assert_whole(deployment, proxy, upload, DATA)


@on_strict_s3
@pytest.mark.parametrize("length", ["known", "deferred"])
def test_parts_keep_their_size_when_the_setting_changes(deploy_intercepted, length):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA)) if length == "known" else deployment.tus.defer()
    upload.append(0, DATA[: PART + MIB])

    deployment.tus_server.settings["--s3-part-size"] = "7MiB"
    deployment.restart()

    resume(upload, DATA).expect(200)
    assert_whole(deployment, proxy, upload, DATA)


def leave_stale_parts(deployment):
    """An upload of unknown length that has one part, while the store has three."""
    upload = deployment.tus.defer()
    upload.append(0, DATA[:PART])
    undo_by_checksum(upload, PART, len(DATA))
    return upload


@on_strict_s3
@pytest.mark.parametrize("size", [PART, PART + 1, 2 * PART])
def test_an_upload_of_unknown_length_ends_below_a_stale_part(deploy_intercepted, size):
    deployment, _ = deploy_intercepted()
    upload, data = leave_stale_parts(deployment), DATA[:size]

    upload.patch(PART, data[PART:], {"Upload-Length": size}).expect(204)

    upload.assert_serves(data)
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)


# Ceph completes an upload only with its stale part. The file is then copied out of that object.
REWRITE_STEPS = {
    "completion": {"operation": "Complete", "containing": b"<PartNumber>3<"},
    "reading": {"operation": "GetObject"},
    "completion of the copy": {"operation": "Complete", "target": r"/objects/\w+/\w+\."},
}


@on(TUS_CEPH)
@pytest.mark.parametrize(
    ("step", "lands"),
    [
        rare("completion", False),
        ("completion", True),
        rare("reading", False),
        rare("completion of the copy", False),
        ("completion of the copy", True),
    ],
)
def test_kill_9_while_an_object_with_a_stale_part_is_rewritten(deploy_intercepted, step, lands):
    deployment, proxy = deploy_intercepted()
    upload, data = leave_stale_parts(deployment), DATA[: PART + MIB]
    held = proxy.hold(**REWRITE_STEPS[step])
    with upload.open_patch(PART, {"Content-Length": MIB, "Upload-Length": len(data)}) as last:
        last.send(data[PART:])
        held.await_arrival()
        deployment.kill()
    if lands:
        assert held.release() == 200

    deployment.start()

    wait_for("the upload to be free", lambda: upload.head().expect(200, 423).status == 200)
    upload.assert_serves(data)
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)
