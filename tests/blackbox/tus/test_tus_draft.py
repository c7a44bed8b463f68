"""The IETF's resumable uploads, at interop versions 5 and 6."""

import pytest

from harness import GIB, KIB
from harness.payload import Digests, payload
from harness.tus import TusClient
from harness.wire import Exchange
from layouts import on_folder_and_s3

DATA = payload(200 * KIB)
INTEROP = "Upload-Draft-Interop-Version"
MORE, LAST = {"Upload-Complete": "?0"}, {"Upload-Complete": "?1"}
PARTIAL_UPLOAD = {"Content-Type": "application/partial-upload"}

only_at_6 = pytest.mark.parametrize("interop", [6])


@pytest.fixture(params=[5, 6])
def interop(request):
    return request.param


@pytest.fixture
def draft(tus, interop):
    client = TusClient(tus.endpoint, tus.token)
    client.headers |= {"Tus-Resumable": None, INTEROP: interop}
    return client


def append(upload, offset, data, headers):
    return upload.patch(offset, data, PARTIAL_UPLOAD | headers)


def progress(reply):
    return int(reply.headers["Upload-Offset"]), reply.headers["Upload-Complete"]


@on_folder_and_s3
@pytest.mark.parametrize("size", [0, len(DATA)])
def test_a_whole_file_in_the_creation(tus, draft, interop, size):
    reply = draft.post(LAST, DATA[:size]).expect(201)

    assert progress(reply) == (size, "?1")
    assert reply.headers[INTEROP] == str(interop)
    assert reply.headers["Repr-Digest"] == Digests.of(DATA[:size]).repr_digest
    tus.at(reply.headers["Location"]).assert_serves(DATA[:size])


@on_folder_and_s3
@pytest.mark.parametrize("last", [0, 1000], ids=["empty last request", "bytes in the last"])
def test_a_file_of_unknown_length_in_several_requests(tus, draft, last):
    created = draft.post(MORE, DATA[:10]).expect(201)
    upload, end = draft.at(created.headers["Location"]), len(DATA) - last
    assert progress(created) == (10, "?0")

    assert progress(append(upload, 10, DATA[10:end], MORE).expect(201)) == (end, "?0")
    head = upload.head().expect(204)
    assert progress(head) == (end, "?0")
    assert (head.headers["Cache-Control"], head.headers["Upload-Length"]) == ("no-store", None)
    assert progress(append(upload, end, DATA[end:], LAST).expect(200, 201)) == (len(DATA), "?1")

    assert progress(upload.head().expect(204)) == (len(DATA), "?1")
    tus.at(upload.url).assert_serves(DATA)


@on_folder_and_s3
def test_a_chunked_last_request_sets_the_length(tus, draft):
    framing = {"Transfer-Encoding": "chunked"}
    exchange = Exchange("POST", draft.endpoint, draft.headers | LAST | framing)
    exchange.send_chunk(DATA)
    exchange.end_chunks()

    reply = exchange.reply().expect(201)

    assert progress(reply) == (len(DATA), "?1")
    tus.at(reply.headers["Location"]).assert_serves(DATA)


@on_folder_and_s3
def test_a_cut_last_request_keeps_its_bytes_and_completes_nothing(tus, draft):
    upload = draft.create_with(MORE)

    upload.stall(0, DATA[:1000], len(DATA), PARTIAL_UPLOAD | LAST).cut()

    assert progress(upload.head().expect(204)) == (1000, "?0")
    assert progress(append(upload, 1000, DATA[1000:], LAST)) == (len(DATA), "?1")
    tus.at(upload.url).assert_serves(DATA)


@on_folder_and_s3
def test_reaching_the_length_stores_the_file_but_only_the_client_completes_it(tus, draft):
    upload = draft.create_with(MORE | {"Upload-Length": len(DATA)})

    assert progress(append(upload, 0, DATA, MORE).expect(201)) == (len(DATA), "?0")

    assert progress(upload.head()) == (len(DATA), "?0")
    tus.at(upload.url).assert_serves(DATA)
    assert progress(append(upload, len(DATA), b"", LAST)) == (len(DATA), "?1")
    assert progress(upload.head()) == (len(DATA), "?1")


def test_an_upload_that_has_reached_its_length_can_be_attached(site, draft):
    upload = draft.create_with(MORE | {"Upload-Length": len(DATA)}, DATA)
    api = site.bearing(draft.token).api

    assert api.download(api.create_draft().attach(upload.url)) == DATA


def test_the_protocols_share_their_uploads(tus, draft):
    upload = tus.create(len(DATA))
    upload.append(0, DATA[:10])

    append(draft.at(upload.url), 10, DATA[10:20], MORE).expect(201)

    assert upload.offset() == 20
    upload.finish(DATA)
    assert progress(draft.at(upload.url).head()) == (len(DATA), "?1")


def test_a_wrong_offset_is_answered_with_the_right_one(draft, interop):
    upload = draft.create_with(MORE, DATA[:10])

    reply = append(upload, 3, DATA[3:], LAST).expect(409)

    assert reply.headers["Upload-Offset"] == "10"
    assert progress(upload.head()) == (10, "?0")
    if interop == 6:
        problem = reply.json()
        assert reply.headers["Content-Type"] == "application/problem+json"
        assert problem["type"].endswith("#mismatching-upload-offset")
        assert (problem["expected-offset"], problem["provided-offset"]) == (10, 3)


def test_a_complete_upload_takes_no_append(tus, draft, interop):
    upload = draft.create_with(LAST, DATA)

    reply = append(upload, len(DATA), b"more", LAST).expect(400)

    assert interop == 5 or reply.json()["type"].endswith("#completed-upload")
    tus.at(upload.url).assert_serves(DATA)


def test_only_interop_6_demands_a_content_type(draft, interop):
    upload = draft.create_with(MORE)

    reply = append(upload, 0, DATA, MORE | {"Content-Type": None})

    assert reply.status == (201 if interop == 5 else 415)


@only_at_6
def test_interop_6_states_the_length_and_the_limits(draft):
    created = draft.post(MORE | {"Upload-Length": 10}).expect(201)
    head = draft.at(created.headers["Location"]).head()

    assert head.headers["Upload-Length"] == "10"
    for reply in (created, head):
        limits = dict(limit.split("=") for limit in reply.headers["Upload-Limit"].split(", "))
        assert int(limits["max-size"]) == 1024 * GIB
        assert 6 * 86_400 < int(limits["expires"]) <= 7 * 86_400


def test_the_last_request_must_end_at_the_length(draft):
    upload = draft.create_with(MORE | {"Upload-Length": 10})

    assert append(upload, 0, DATA[:9], LAST).status == 400
    assert append(upload, 0, DATA[:11], LAST).status == 413
    assert draft.post(LAST | {"Upload-Length": 10}, DATA[:9]).status == 400
    assert progress(upload.head()) == (0, "?0")


def test_name_and_type_travel_in_plain_headers(draft):
    described = {"Content-Type": "text/csv", "Content-Disposition": 'inline; filename="a b.csv"'}

    headers = draft.create_with(LAST | described, DATA).get().expect(200).headers

    assert (headers.get_filename(), headers["Content-Type"]) == ("a b.csv", "text/csv")


@on_folder_and_s3
def test_a_wrong_repr_digest_is_400(draft):
    upload = draft.create_with(MORE | {"Repr-Digest": Digests.of(b"other").repr_digest})

    assert "Repr-Digest" in append(upload, 0, DATA, LAST).expect(400).text
    assert upload.head().status == 410


def test_cancellation(draft):
    upload = draft.create_with(MORE, DATA)

    upload.delete().expect(204)

    assert [upload.head().status, append(upload, 0, b"x", MORE).status] == [404, 404]


def test_misplaced_and_malformed_headers(draft):
    upload = draft.create_with(MORE)

    replies = [
        draft.post({}),
        draft.post({"Upload-Complete": "true"}),
        draft.post(MORE | {"Upload-Offset": 0}),
        draft.post(MORE | {"Upload-Concat": "partial"}),
        draft.post(MORE | {INTEROP: 3}),
        append(upload, 0, b"x", MORE | {"Upload-Offset": None}),
        upload.request("HEAD", {"Upload-Offset": 0}),
        upload.request("DELETE", MORE),
    ]

    assert [reply.status for reply in replies] == [400] * len(replies)
    assert progress(upload.head()) == (0, "?0")
