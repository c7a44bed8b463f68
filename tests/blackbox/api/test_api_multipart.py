"""Multipart uploads to a draft, and to make a draft."""

import base64

import pytest

from harness import MIB, multipart
from harness.api import (
    DRAFTS,
    NOBODY,
    add,
    assert_api_error,
    first_value,
    link,
    recorded_digests,
    remove,
    values,
)
from harness.directory import account, new_collection
from harness.multipart import Part, form_field
from harness.payload import Digests, SourceFile, payload
from harness.tables import api_database
from harness.wait import wait_for
from harness.wire import Exchange, bearer
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

DATA = payload(3000)
MD5 = Digests.of(DATA).md5
MD5_BASE64 = base64.b64encode(bytes.fromhex(MD5)).decode()
OTHER_MD5 = Digests.of(b"other").md5
MULTIPART = {"Content-Type": multipart.CONTENT_TYPE}


@pytest.fixture
def draft(owner):
    return owner.api.create_draft()


def titles(files):
    return [first_value(file, "dc.title") for file in files]


def original(api, draft):
    return link(api.create(link(draft.item(), "bundles"), {"name": "ORIGINAL"}), "bitstreams")


@pytest.mark.parametrize("name", ["file", "upload", "uploads"])
def test_an_upload_answers_with_the_whole_draft(owner, draft, name):
    part = Part(DATA, "Report.PDF", name, {"Content-Type": "text/html"})

    answered = owner.api.send_parts(draft.path, part).expect(201).json()

    assert answered == draft.read()
    [file] = answered["sections"]["upload"]["files"]
    assert file["format"]["mimetype"] == "application/pdf"
    assert owner.api.download(file) == DATA
    assert owner.api.read(f"/core/bitstreams/{file['uuid']}")["bundleName"] == "ORIGINAL"


def test_several_files_keep_their_order_and_bytes(owner, draft):
    almost_boundary = f"\r\n--{multipart.BOUNDARY[:-1]}\r\n--".encode()
    contents = [b"", DATA, almost_boundary * 5000, b"\r\n", payload(8 * MIB), DATA]

    files = draft.upload(form_field("note", "ignored"), *(Part(each) for each in contents))

    assert [recorded_digests(file) for file in files] == [Digests.of(each) for each in contents]
    assert [owner.api.download_digests(file) for file in files] == list(map(Digests.of, contents))


def test_a_file_larger_than_a_request_body_may_be(owner, draft, tmp_path):
    source = SourceFile.write(tmp_path / "large", 25 * MIB + 1)

    owner.api.send_file(draft.path, source).expect(201)

    [file] = draft.files("upload")
    assert recorded_digests(file) == owner.api.download_digests(file) == source.digests


def test_a_chunked_request_that_trickles_in(site, owner, draft):
    headers = {**bearer(owner.token), **MULTIPART, "Transfer-Encoding": "chunked"}
    body = multipart.encode([Part(DATA[:200]), Part(b"second")])

    exchange = Exchange("POST", site.api_url + draft.path, headers)
    for start in range(0, len(body), 3):
        exchange.send_chunk(body[start : start + 3])
    exchange.end_chunks()

    files = exchange.reply().expect(201).json()["sections"]["upload"]["files"]
    assert [owner.api.download(file) for file in files] == [DATA[:200], b"second"]


def test_the_title_is_the_last_segment_and_the_source_the_name_as_sent(draft):
    expected = {
        "plots/2025/north.png": "north.png",
        "../../outside.txt": "outside.txt",
        "潮位 données 🌊.csv": "潮位 données 🌊.csv",
        "a; name=b, 100%.txt": "a; name=b, 100%.txt",
        ".hidden": ".hidden",
        "n" * 255: "n" * 255,
    }

    files = draft.upload(*(Part(b"1", name) for name in expected))

    assert titles(files) == list(expected.values())
    assert [first_value(file, "dc.source") for file in files] == list(expected)


@pytest.mark.parametrize("name", ["folder/", "caf\udce9.txt", 'say \\"hi\\".txt', "C:\\x\\y.txt"])
def test_an_odd_name_does_not_cost_the_upload(owner, draft, name):
    [file] = draft.upload(Part(DATA, name))

    assert first_value(file, "dc.title")
    assert owner.api.download(file) == DATA


def test_a_nul_in_a_name_is_refused(owner, draft):
    assert_api_error(owner.api.send_parts(draft.path, Part(DATA, "a\0b.txt")), 400)
    assert draft.files("upload") == []


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (multipart.encode([]), MULTIPART),
        (multipart.encode([form_field("note", "no file")]), MULTIPART),
        (multipart.encode([Part(DATA)]), {"Content-Type": "multipart/form-data"}),
        (Part(b"").head() + DATA, MULTIPART),
        (DATA, MULTIPART),
        (b"", MULTIPART),
    ],
    ids=["no parts", "only a field", "no boundary", "no end", "no start", "empty"],
)
def test_a_request_without_a_whole_file(owner, draft, body, headers):
    mine = f"{DRAFTS}/search/findBySubmitter?size=1&uuid={account(owner)['uuid']}"
    targets = [DRAFTS, draft.path, original(owner.api, draft)]
    before = owner.api.read(mine)["page"], draft.read()

    for target in targets:
        assert_api_error(owner.api.request("POST", target, body, headers), 400)

    assert (owner.api.read(mine)["page"], draft.read()) == before


def test_files_can_start_a_draft(owner):
    parts = [Part(DATA, "paper.pdf"), Part(b"2", "data.bin")]

    answered = owner.api.send_parts(DRAFTS, *parts).expect(200).json()

    [draft] = answered["_embedded"]["workspaceitems"]
    assert "page" not in answered
    assert titles(draft["sections"]["upload"]["files"]) == ["paper.pdf", "data.bin"]
    assert draft["sections"] == owner.api.read(link(draft))["sections"]


def test_the_collection_of_a_new_draft_may_be_a_parameter_or_a_field(depositor, admin):
    wanted, closed = (
        new_collection(admin, account(depositor))["uuid"],
        new_collection(admin)["uuid"],
    )

    def ways(collection):
        field = form_field("owningCollection", collection)
        yield depositor.api.send_parts(f"{DRAFTS}?owningCollection={collection}", Part(DATA))
        yield depositor.api.send_parts(DRAFTS, field, Part(DATA))
        yield depositor.api.send_parts(DRAFTS, Part(DATA), field)

    for reply in ways(wanted):
        [draft] = reply.expect(200).json()["_embedded"]["workspaceitems"]
        assert draft["sections"]["collection"] == wanted
    for collection, status in [(closed, 403), (NOBODY, 403), ("seven", 400)]:
        for reply in ways(collection):
            assert_api_error(reply, status)


def test_replacing_a_file_keeps_its_place_and_description(owner, draft):
    old, _ = draft.upload(Part(b"old", "first.txt"), Part(b"2", "second.txt"))
    draft.change(
        add("/sections/upload/files/0/metadata/dc.description", values("Kept")),
        add("/sections/upload/files/0/accessConditions/-", {"name": "administrator"}),
    )
    target = f"{draft.path}?replaceFile={old['uuid']}&replaceName=true"

    owner.api.send_parts(target, Part(DATA, "new.txt")).expect(201)

    new, _ = files = draft.files("upload")
    assert titles(files) == ["new.txt", "second.txt"]
    assert (owner.api.download(new), first_value(new, "dc.description")) == (DATA, "Kept")
    assert [each["name"] for each in new["accessConditions"]] == ["administrator"]
    [foreign] = owner.api.create_draft().upload(Part(b"foreign"))
    refused = owner.api.send_parts(f"{draft.path}?replaceFile={foreign['uuid']}", Part(DATA))
    assert_api_error(refused, 422, "file")
    assert draft.files("upload") == files


def test_declared_checksums_and_sizes_are_verified(owner, draft):
    for target in (original(owner.api, draft), draft.path):

        def send(on_part, on_request=None, target=target):
            return owner.api.send_parts(target, Part(DATA, headers=on_part), headers=on_request)

        for right in (MD5, MD5.upper(), MD5_BASE64):
            send({"Content-MD5": right, "Content-Length": len(DATA)}).expect(201)
            send({}, {"Content-MD5": right}).expect(201)
        assert_api_error(send({"Content-MD5": OTHER_MD5}), 412, "MD5")
        assert_api_error(send({}, {"Content-MD5": OTHER_MD5}), 412, "MD5")
        for size in (len(DATA) - 1, len(DATA) + 1):
            assert_api_error(send({"Content-Length": size}), 412, "length|size|bytes")
        send({"Content-MD5": "not a digest"}).expect(400, 412)

    assert len(draft.files("upload")) == 12


def test_a_draft_can_be_changed_while_a_file_is_on_its_way(owner, draft):
    exchange = owner.api.open_upload(draft.path, len(DATA))
    exchange.send(DATA[:1000])
    exchange.await_delivery()

    draft.describe()
    draft.upload(Part(b"1", "quick"))

    exchange.send(DATA[1000:] + b"\r\n" + multipart.END)
    sections = exchange.reply().expect(201).json()["sections"]
    assert titles(sections["upload"]["files"]) == ["quick", "readings.dat"]
    assert sections["license"]["granted"]


def test_failed_requests_leave_no_object(deploy, layout):
    site = deploy(layout)
    api, large = site.admin.api, payload(9 * MIB)
    draft, doomed, deposited = (api.create_draft() for _ in range(3))
    deposited.upload(Part(b"kept"))
    bitstreams = original(api, draft)

    for target in (draft.path, DRAFTS):
        cut = api.open_upload(target, 2 * len(large), before=Part(b"").head() + b"whole\r\n")
        cut.send(large)
        cut.cut()
    wrong = Part(large, headers={"Content-MD5": OTHER_MD5})
    api.send_parts(draft.path, Part(DATA), wrong).expect(412)
    api.send_parts(bitstreams, Part(DATA), form_field("properties", "{")).expect(422)
    for overtaken, act in [(doomed, doomed.delete), (deposited, deposited.deposit)]:
        late = api.open_upload(overtaken.path, len(DATA))
        late.await_delivery()
        act()
        late.send(DATA + b"\r\n" + multipart.END)
        assert_api_error(late.reply(), 404)

    assert [each["id"] for each in api.entries(DRAFTS)] == [draft.id]
    assert draft.files("upload") == []
    site.store.await_exactly(b"kept")


def test_a_crash_in_mid_upload_leaves_no_object(deploy, layout):
    site = deploy(layout)
    draft = site.admin.api.create_draft()
    [kept] = draft.upload(Part(DATA))

    with site.admin.api.open_upload(draft.path, 20 * MIB) as exchange:
        exchange.send(payload(10 * MIB))
        wait_for("bytes", lambda: len(site.store.sizes()) > 1 or site.store.multipart_uploads())
        site.restart()

    # A write counts as abandoned after a minute without a sign of life.
    with api_database(site) as database:
        database.execute("UPDATE api_writes SET sweep_at = sweep_at - 60000")
    site.store.await_exactly(DATA)
    assert draft.files("upload") == [kept]


def test_every_way_of_deleting_a_file_frees_its_object(deploy, layout):
    site = deploy(layout)
    api = site.admin.api
    drafts = [api.create_draft() for _ in range(7)]
    files = [draft.upload(Part(b"doomed %d" % draft.id))[0] for draft in drafts]
    drafts[0].upload(Part(b"kept"))

    drafts[0].change(remove("/sections/upload/files/0"))
    drafts[1].delete().expect(204)
    api.delete(link(drafts[2].bundles()["ORIGINAL"])).expect(204)
    api.delete(f"/core/bitstreams/{files[3]['uuid']}").expect(204)
    api.patch("/core/bitstreams", remove(f"/bitstreams/{files[4]['uuid']}")).expect(204)
    api.delete(link(drafts[5].deposit())).expect(204)
    api.send_parts(f"{drafts[6].path}?replaceFile={files[6]['uuid']}", Part(b"new")).expect(201)

    site.store.await_exactly(b"kept", b"new")
