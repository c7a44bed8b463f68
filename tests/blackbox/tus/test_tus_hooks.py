"""HTTP hooks in tusd's format: what they are sent, what they may answer, and their delivery."""

import contextlib
import threading
from pathlib import Path

import pytest

from harness import KIB, MIB
from harness.commands import run_command
from harness.hooks import EVENTS, HookReceiver
from harness.loopback import Answer
from harness.metrics import Metrics
from harness.payload import Digests, payload
from harness.records import await_no_rows, count_rows, execute
from harness.s3 import BUCKET
from harness.tokens import claims
from harness.tus import CONTENT_TYPE, assert_tus_error, encode_metadata, final_of
from harness.wait import PATIENCE, holds_for, wait_for
from harness.wire import Exchange
from layouts import SMALLEST, TUS_FOLDER, TUS_SEAWEEDFS, on, on_folder_and_s3

DATA = payload(100 * KIB)
JSON = [("Content-Type", "application/json")]
CUSTOM_REPLY = {"HTTPResponse": {"StatusCode": 402, "Body": "no", "Header": {"X-Why": "unpaid"}}}


@pytest.fixture
def hooks():
    with contextlib.closing(HookReceiver()) as receiver:
        yield receiver


@pytest.fixture
def layout():
    return TUS_FOLDER


@pytest.fixture
def hooked(deploy, layout, hooks):
    return deploy(layout, hooks.settings(*EVENTS))


def digests(data):
    return {"md5": Digests.of(data).md5, "sha256": Digests.of(data).sha256}


def assert_custom(reply):
    assert (reply.status, reply.text, reply.headers["X-Why"]) == (402, "no", "unpaid")


@on_folder_and_s3
def test_all_seven_events_describe_the_upload_and_the_request(hooked, hooks):
    upload = hooked.tus.create(len(DATA), filename="größe.csv")
    holder = upload.stall(0, DATA[:1000], len(DATA))
    wait_for("progress", lambda: 1000 in [e.upload["Offset"] for e in hooks.events("post-receive")])
    holder.send(DATA[1000:])
    holder.reply().expect(204)
    [key] = hooked.store.sizes()
    upload.delete().expect(204)

    events = {kind: hooks.await_event(kind) for kind in EVENTS}

    for kind, event in events.items():
        method = {"create": "POST", "terminate": "DELETE"}.get(kind.split("-")[1], "PATCH")
        is_finished = kind.endswith(("finish", "terminate"))
        expected = {
            "ID": "" if kind == "pre-create" else upload.id,
            "Size": len(DATA),
            "SizeIsDeferred": False,
            "MetaData": {"filename": "größe.csv"},
            "IsPartial": False,
            "IsFinal": False,
            "PartialUploads": None,
            "Digests": digests(DATA) if is_finished else None,
        }
        if kind != "post-receive":
            expected["Offset"] = len(DATA) if is_finished else 0
        assert {name: event.upload[name] for name in expected} == expected, kind
        assert event.request["Method"] == method, kind
        assert event.request["URI"] == ("/files" if method == "POST" else f"/files/{upload.id}")
        assert event.request["RemoteAddr"].startswith("127.0.0.1:")
        assert event.request["Header"]["Tus-Resumable"] == ["1.0.0"]
        assert event.request["Header"]["Host"] == [f"127.0.0.1:{hooked.tus_server.port}"]
        assert event.headers["Content-Type"] == "application/json"

    assert events["pre-create"].upload["Storage"] is None
    storage = events["post-finish"].upload["Storage"]
    if hooked.layout.storage == "folder":
        assert (storage["Type"], Path(storage["Path"])) == ("filestore", hooked.store.root / key)
    else:
        assert (storage["Type"], storage["Bucket"]) == ("s3store", BUCKET)
        assert f"s3://{BUCKET}/{storage['Key']}" == f"{hooked.store.url}/{key}"


def test_the_default_events_are_tusds_and_each_comes_once(deploy, hooks):
    deployment = deploy(TUS_FOLDER, hooks.settings())
    upload = deployment.tus.upload(DATA)
    upload.append(len(DATA), b"")
    upload.assert_holds(DATA)
    upload.delete().expect(204)

    hooks.await_event("post-receive")
    await_no_rows(deployment, "tus_events")

    sent = sorted(event.type for event in hooks.events() if event.type != "post-receive")
    assert sent == ["post-create", "post-finish", "post-terminate", "pre-create"]


def test_empty_deferred_partial_and_final_uploads_are_described(hooked, hooks):
    tus = hooked.tus
    empty, deferred, partial = tus.upload(b""), tus.defer(), tus.upload_partial(DATA)
    final = tus.concatenate(partial, partial)

    assert hooks.await_event("post-finish", empty.id).upload["Digests"] == digests(b"")
    assert hooks.await_event("post-create", deferred.id).upload["SizeIsDeferred"] is True
    assert hooks.await_event("post-finish", partial.id).upload["IsPartial"] is True
    whole = hooks.await_event("post-finish", final.id).upload
    assert (whole["IsFinal"], whole["PartialUploads"]) == (True, [partial.id] * 2)
    assert (whole["Size"], whole["Digests"]) == (2 * len(DATA), digests(DATA + DATA))


def test_the_owner_is_named_and_chosen_headers_are_forwarded(deploy, hooks):
    forwarding = {"--hooks-http-forward-headers": "Authorization"}
    tus = deploy(SMALLEST, hooks.settings() | forwarding).tus

    tus.create_with({"Upload-Length": 0, "X-Project": "7"})

    for kind in ("pre-create", "post-finish"):
        event = hooks.await_event(kind)
        assert event.upload["Owner"] == claims(tus.token)["eid"]
        assert event.request["Header"]["X-Project"] == ["7"]
        assert event.headers["Authorization"] == f"Bearer {tus.token}"
        assert "X-Project" not in event.headers


@on_folder_and_s3
def test_an_upload_known_from_post_create_can_be_taken_over_from_its_creation(hooked, hooks):
    described = {"Upload-Length": len(DATA), "Content-Type": CONTENT_TYPE}
    framing = {"Content-Length": len(DATA), "Expect": "100-continue"}
    creation = Exchange("POST", hooked.tus_url, hooked.tus.headers | described | framing)
    creation.await_continue()
    creation.send(DATA[:1000])
    creation.await_delivery()
    upload = hooked.tus.at(f"{hooked.tus_url}/{hooks.await_event('post-create').upload['ID']}")

    assert upload.offset() == 1000

    assert creation.reply().status == 423
    upload.append(1000, DATA[1000:])
    upload.assert_serves(DATA)


def test_pre_create_may_reject(hooked, hooks):
    hooks.reactions["pre-create"] = {"RejectUpload": True}
    assert_tus_error(hooked.tus.post({"Upload-Length": 0}), 400, "rejected")

    hooks.reactions["pre-create"] = {"RejectUpload": True, **CUSTOM_REPLY}
    assert_custom(hooked.tus.post({"Upload-Length": 0}))

    assert count_rows(hooked, "tus_uploads") == 0
    assert {event.type for event in hooks.events()} == {"pre-create"}


@on_folder_and_s3
def test_pre_create_may_choose_the_id_and_metadata_but_not_the_storage(hooked, hooks, tmp_path):
    change = {
        "ID": "project-7/run.2",
        "MetaData": {"owner": "lab"},
        "Storage": {"Path": str(tmp_path / "chosen")},
    }
    hooks.reactions["pre-create"] = {
        "ChangeFileInfo": change,
        "HTTPResponse": {"Header": {"X-Receipt": "1"}},
    }
    sent = {"Upload-Length": len(DATA), "Upload-Metadata": encode_metadata({"filename": "a"})}

    reply = hooked.tus.post(sent).expect(201)

    assert reply.headers["Location"] == f"{hooked.tus_url}/project-7/run.2"
    assert reply.headers["X-Receipt"] == "1"
    upload = hooked.tus.at(reply.headers["Location"])
    upload.append(0, DATA)
    assert upload.head().headers["Upload-Metadata"] == encode_metadata({"owner": "lab"})
    assert hooks.await_event("post-finish", change["ID"]).upload["MetaData"] == {"owner": "lab"}
    assert_tus_error(hooked.tus.post(sent), 409, "exists")
    change["ID"] = "../outside"
    assert_tus_error(hooked.tus.post(sent), 502, "hook")
    upload.assert_serves(DATA)
    hooked.store.await_exactly(DATA)
    assert not (tmp_path / "chosen").exists()


@on_folder_and_s3
def test_post_receive_may_stop_an_upload(hooked, hooks):
    hooks.reactions["post-receive"] = {"StopUpload": True, **CUSTOM_REPLY}
    running, in_steps = hooked.tus.create(len(DATA)), hooked.tus.create(len(DATA))

    exchange = running.open_patch(0, {"Content-Length": len(DATA)})
    exchange.send(DATA[:-1])
    assert_custom(exchange.reply())
    in_steps.patch(0, DATA[:-1]).expect(204, 402)

    for upload in (running, in_steps):
        hooks.await_event("post-terminate", upload.id)
        assert upload.head().status == 404
    hooked.store.await_exactly()


@on_folder_and_s3
def test_pre_finish_sees_the_stored_file_and_shapes_the_reply(hooked, hooks):
    seen = []

    def react(_event):
        seen.extend(map(hooked.store.read, hooked.store.sizes()))
        seen.append(holds_for(0.3, lambda: not hooks.events("post-finish")))
        return {"HTTPResponse": {"Header": {"Link": "</records/1>; rel=related"}}}

    hooks.reactions["pre-finish"] = react

    reply = hooked.tus.create(len(DATA)).append(0, DATA)

    assert reply.headers["Link"] == "</records/1>; rel=related"
    assert seen == [DATA, True]
    hooks.await_event("post-finish")


@on_folder_and_s3
def test_a_failed_pre_finish_finishes_nothing_and_loses_no_acknowledged_byte(deploy, layout, hooks):
    settings = hooks.settings("pre-finish", "post-finish") | {"--s3-part-size": "5MiB"}
    deployment = deploy(layout, settings)
    hooks.reactions["pre-finish"] = Answer(403)
    # Nothing; a tail; a fragment; parts.
    contents = [b"", DATA[:1000], DATA, payload(6 * MIB)]
    uploads = {}
    for data in contents:
        acknowledged = len(data) * 9 // 10
        creation = {"Upload-Length": len(data), "Content-Type": CONTENT_TYPE}
        reply = deployment.tus.post(creation, data[:acknowledged]).expect(201 if data else 502)
        upload = uploads[data] = deployment.tus.at(reply.headers["Location"])

        assert_tus_error(upload.patch(acknowledged, data[acknowledged:]), 502, "hook")

        # Where every byte is on record, no offset is left that a client could go on from.
        head = upload.head()
        is_all_on_record = not data or (len(data) > MIB and layout.storage != "folder")
        expected = (423, None) if is_all_on_record else (200, str(acknowledged))
        assert (head.status, head.headers["Upload-Offset"]) == expected
        assert upload.get().status == 409
    assert count_rows(deployment, "tus_events") == 0
    assert not hooks.events("post-finish")
    unasked = "SELECT id FROM tus_uploads WHERE finish_at IS NOT NULL OR expires_at IS NULL"
    assert execute(deployment, unasked) == []

    deployment.restart()
    hooks.reactions = {}

    for data, upload in uploads.items():
        upload.finish(data)
        upload.assert_serves(data)
        assert hooks.await_event("post-finish", upload.id).upload["Digests"] == digests(data)
    deployment.store.await_exactly(*contents)


@on_folder_and_s3
def test_a_final_waits_for_pre_finish_and_is_announced_once(hooked, hooks):
    tus = hooked.tus
    partial = tus.upload_partial(DATA)
    hooks.reactions["pre-finish"] = Answer(403)
    refusals = [tus.post(final_of(partial, partial)).expect(502) for _ in range(2)]
    [final] = map(tus.at, {refusal.headers["Location"] for refusal in refusals})
    assert "Upload-Offset" not in final.head().expect(200).headers
    assert not hooks.events("post-finish", final.id)
    if hooked.layout.storage != "folder":
        hooked.store.await_exactly(DATA)

    hooks.reactions = {}
    execute(hooked, "UPDATE tus_uploads SET finish_at = 0 WHERE finish_at IS NOT NULL")

    final.await_assembly()
    assert tus.concatenate(partial, partial).url == final.url
    await_no_rows(hooked, "tus_events")
    assert [len(hooks.events(kind, final.id)) for kind in ("post-create", "post-finish")] == [1, 1]


def test_pre_terminate_may_reject_without_disturbing_a_patch(hooked, hooks):
    upload = hooked.tus.create(len(DATA))
    holder = upload.stall(0, DATA[:10], len(DATA))

    hooks.reactions["pre-terminate"] = {"RejectTermination": True}
    assert_tus_error(upload.delete(), 400, "rejected")
    hooks.reactions["pre-terminate"] = {"RejectTermination": True, **CUSTOM_REPLY}
    assert_custom(upload.delete())
    hooks.reactions["pre-terminate"] = Answer(500)
    assert_tus_error(upload.delete(), 502, "hook")

    holder.send(DATA[10:])
    holder.reply().expect(204)
    await_no_rows(hooked, "tus_events")
    assert not hooks.events("post-terminate")
    upload.assert_serves(DATA)


def test_a_failed_blocking_hook_is_502_and_creates_nothing(hooked, hooks):
    tries_for = [
        (Answer(500), 4),
        (None, 4),
        (Answer(403, JSON, b"{}"), 1),
        (Answer(200, JSON, b"not JSON"), 1),
        (Answer(200, [("Content-Type", "text/plain")], b"{}"), 1),
        (Answer(200, JSON, b" " * 256 * KIB + b"{}"), 1),
    ]

    for reaction, tries in tries_for:
        hooks.reactions["pre-create"], before = reaction, len(hooks.events())
        assert_tus_error(hooked.tus.post({"Upload-Length": 1}), 502, "hook")
        assert len(hooks.events()) - before == tries, reaction
    hooks.go_down()
    assert_tus_error(hooked.tus.post({"Upload-Length": 1}), 502, "hook")

    assert count_rows(hooked, "tus_uploads") == 0


def test_a_blocking_hook_is_retried_but_not_waited_for_without_end(deploy, hooks):
    tus = deploy(TUS_FOLDER, hooks.settings("pre-create") | {"--hooks-http-timeout": "3s"}).tus
    reactions, test_is_over = iter([Answer(500), None, {}]), threading.Event()

    hooks.reactions["pre-create"] = lambda _event: next(reactions)
    tus.post({"Upload-Length": 1}).expect(201)

    hooks.reactions["pre-create"] = lambda _event: test_is_over.wait(PATIENCE) and {}
    assert_tus_error(tus.post({"Upload-Length": 1}), 502, "hook")
    test_is_over.set()


@on_folder_and_s3
def test_events_outlast_a_receiver_that_is_down_and_a_crash(deploy, layout, hooks):
    stored = ["post-create", "post-finish", "post-terminate"]
    deployment = deploy(layout, hooks.settings(*stored))
    hooks.go_down()
    upload = deployment.tus.upload(DATA)
    upload.delete().expect(204)

    deployment.restart()
    hooks.reactions = dict.fromkeys(stored, Answer(503))
    hooks.come_up()
    wait_for("repeats", lambda: all(len(hooks.events(kind)) >= 3 for kind in stored))
    assert count_rows(deployment, "tus_events") == len(stored)
    hooks.reactions = {}

    await_no_rows(deployment, "tus_events")
    assert {event.upload["ID"] for event in hooks.events()} == {upload.id}
    assert hooks.events("post-finish")[-1].upload["Digests"] == digests(DATA)
    assert hooks.events("post-terminate")[-1].request["Method"] == "DELETE"


@on_folder_and_s3
def test_events_under_way_at_a_crash_are_sent_again(deploy, layout, hooks):
    stored, crashed = ["post-finish", "post-terminate"], threading.Event()
    deployment = deploy(layout, hooks.settings(*stored))
    hooks.reactions = dict.fromkeys(stored, lambda _event: crashed.wait(PATIENCE) and {})
    deployment.tus.upload(DATA).delete().expect(204)
    first = [hooks.await_event(kind) for kind in stored]

    deployment.restart()
    crashed.set()

    await_no_rows(deployment, "tus_events")
    assert [hooks.events(kind)[1].upload for kind in stored] == [event.upload for event in first]


def test_an_event_is_still_repeated_after_an_hour_of_failures(deploy, hooks):
    deployment = deploy(TUS_FOLDER, hooks.settings("post-finish"))
    hooks.go_down()
    deployment.tus.upload(DATA)
    deployment.kill()
    # The count of tries is all that an event knows of its age. An hour brings about 250.
    execute(deployment, "UPDATE tus_events SET attempts = 300, due_at = 0")
    reactions = iter([Answer(503), {}])
    hooks.reactions["post-finish"] = lambda _event: next(reactions)
    hooks.come_up()

    deployment.start()

    await_no_rows(deployment, "tus_events")
    assert len(hooks.events("post-finish")) == 2


@on(SMALLEST, TUS_SEAWEEDFS)
def test_events_that_use_up_their_tries_are_set_aside_for_the_operator(deploy, layout, hooks):
    deployment = deploy(layout, hooks.settings("post-finish") | {"--hooks-http-tries": "2"})
    server = deployment.tus_server
    hooks.reactions["post-finish"] = Answer(404)
    uploads = [deployment.tus.upload(b"").id for _ in range(4)]

    wait_for("all to be set aside", lambda: Metrics(server.url).sum("hook_set_aside") == 4)
    assert len(hooks.events()) == 8
    assert count_rows(deployment, "tus_events") == 0
    lines = [line.split("\t") for line in run_command(server, "list-hooks").stdout.splitlines()]
    ids = {upload: event for event, _kind, upload, *_ in lines}
    assert {(kind, tries, cause) for _, kind, _, _, tries, cause in lines} == {
        ("post-finish", "2", "the hook receiver answered 404 Not Found")
    }

    hooks.reactions = {}
    discarded, chosen = (ids[upload] for upload in uploads[:2])
    assert run_command(server, "discard-hooks").returncode == 2
    assert run_command(server, "discard-hooks", discarded).stdout.endswith(": 1\n")
    refusal = run_command(server, "replay-hooks", chosen, discarded)
    assert refusal.returncode == 1
    assert f"{discarded} is not set aside" in refusal.stderr
    assert run_command(server, "replay-hooks", chosen).stdout.endswith(": 1\n")
    assert run_command(server, "replay-hooks").stdout.endswith(": 2\n")

    await_no_rows(deployment, "tus_events", "tus_events_set_aside")
    assert [len(hooks.events("post-finish", upload)) for upload in uploads] == [2, 3, 3, 3]


def test_an_event_whose_receiver_outlasts_the_timeout_uses_up_its_tries(deploy, hooks):
    limits = {"--hooks-http-tries": "2", "--hooks-http-timeout": "1s"}
    deployment = deploy(TUS_FOLDER, hooks.settings("post-finish") | limits)
    server, test_is_over = deployment.tus_server, threading.Event()
    hooks.reactions["post-finish"] = lambda _event: test_is_over.wait(PATIENCE) and {}

    upload = deployment.tus.upload(b"")

    wait_for("it to be set aside", lambda: Metrics(server.url).sum("hook_set_aside") == 1)
    test_is_over.set()
    _, kind, upload_id, _, tries, cause = run_command(server, "list-hooks").stdout.split("\t")
    assert (kind, upload_id, tries) == ("post-finish", upload.id, "2")
    assert "timed out" in cause
    assert count_rows(deployment, "tus_events") == 0


def test_by_default_an_event_that_gets_a_4xx_is_repeated_until_it_is_taken(deploy, hooks):
    deployment = deploy(TUS_FOLDER, hooks.settings("post-finish"))
    reactions = iter([Answer(400), Answer(403), Answer(404), Answer(410), {}])
    hooks.reactions["post-finish"] = lambda _event: next(reactions)

    deployment.tus.upload(b"")

    await_no_rows(deployment, "tus_events")
    assert len(hooks.events("post-finish")) == 5
    assert count_rows(deployment, "tus_events_set_aside") == 0


def test_a_crash_within_pre_finish_leaves_the_upload_to_be_resumed(deploy, hooks):
    settings = hooks.settings("pre-finish", "post-finish") | {"--hooks-http-timeout": "4s"}
    deployment = deploy(TUS_FOLDER, settings)
    hooks.reactions["pre-finish"] = lambda _event: deployment.kill()
    upload = deployment.tus.create(len(DATA))
    with pytest.raises(ConnectionError):
        upload.patch(0, DATA)

    hooks.reactions = {}
    deployment.restart()
    upload.finish(DATA)

    assert hooks.await_event("post-finish", upload.id).upload["Digests"] == digests(DATA)
    assert len(hooks.events("pre-finish")) == 2


def test_expiry_raises_post_terminate_without_asking(deploy, hooks):
    settings = hooks.settings("pre-terminate", "post-terminate") | {"--expire-after": "1s"}

    upload = deploy(TUS_FOLDER, settings).tus.create(10)

    assert hooks.await_event("post-terminate", upload.id).request["Method"] == ""
    assert not hooks.events("pre-terminate")
