"""Bundles: their files, their order and their primary bitstream."""

import json

import pytest

from harness.api import NOBODY, add, assert_api_error, link, move, remove, texts, values
from harness.multipart import Part, form_field
from harness.payload import Digests
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


@pytest.fixture
def api(owner):
    return owner.api


@pytest.fixture
def draft(api):
    return api.create_draft()


@pytest.fixture
def bundle(api, draft):
    return api.create(link(draft.item(), "bundles"), {"name": "SUPPLEMENTS"})


@pytest.fixture
def files(api, bundle):
    return [upload(api, bundle, Part(name.encode(), name)) for name in "abc"]


def upload(api, bundle, *parts):
    return api.send_parts(link(bundle, "bitstreams"), *parts).expect(201).json()


def names(bitstreams):
    return "".join(each["name"] for each in bitstreams)


def listed(api, bundle):
    return names(api.entries(link(bundle, "bitstreams")))


def at(index):
    return f"/_links/bitstreams/{index}/href"


@pytest.mark.parametrize("kind", ["bundles", "bitstreams"])
def test_there_is_no_list_of_all(admin, kind):
    assert_api_error(admin.get(f"/core/{kind}"), 405)


def test_a_new_bundle(site, api, draft):
    item = draft.item()
    sent = {"name": "PLOTS", "metadata": {"dc.description": values("Figures")}}

    bundle = api.create(link(item, "bundles"), sent)

    assert bundle == api.read(link(bundle))
    assert link(bundle) == f"{site.api_url}/core/bundles/{bundle['uuid']}"
    assert (bundle["type"], bundle["name"], bundle["handle"]) == ("bundle", "PLOTS", None)
    assert texts(bundle["metadata"], "dc.title") == ["PLOTS"]
    assert texts(bundle["metadata"], "dc.description") == ["Figures"]
    assert bundle["_embedded"]["bitstreams"] == api.entries(link(bundle, "bitstreams")) == []
    assert "primarybitstream" not in bundle["_links"]
    assert api.read(link(bundle, "item"))["uuid"] == item["uuid"]


def test_bundles_that_cannot_be_created(api, draft, bundle):
    bundles = link(draft.item(), "bundles")
    bad_metadata = [[], {"title": values("x")}, {"dc.description": values("\0")}]

    assert_api_error(api.request("POST", bundles, {"name": bundle["name"]}), 400, "SUPPLEMENTS")
    for body in [b"", b"{", [], {}, {"name": ""}, {"name": 1}, {"name": "a\0b"}]:
        assert_api_error(api.request("POST", bundles, body), 422)
    for metadata in bad_metadata:
        assert_api_error(api.request("POST", bundles, {"name": "X", "metadata": metadata}), 422)
    assert_api_error(api.request("POST", f"/core/items/{NOBODY}/bundles", {"name": "X"}), 404)
    assert list(draft.bundles()) == ["SUPPLEMENTS"]


def test_a_bundle_cannot_be_renamed_to_a_name_in_use_or_to_none(api, draft, bundle):
    draft.upload(Part(b"1"))

    for operation in (add("/metadata/dc.title", values("ORIGINAL")), remove("/metadata/dc.title")):
        api.patch(link(bundle), operation).expect(400, 422)

    assert list(draft.bundles()) == ["SUPPLEMENTS", "ORIGINAL"]


@pytest.mark.parametrize("suffix", ["", ";application/json", ";type=application/json"])
@pytest.mark.parametrize("order", [1, -1], ids=["file first", "properties first"])
def test_an_upload_with_properties(api, bundle, suffix, order):
    metadata = {"dc.title": values("loses"), "dc.description": values("Site index")}
    properties = {"name": "index.html", "metadata": metadata, "bundleName": "OTHER", "type": "x"}
    parts = [Part(b"<p>", "local.tmp"), form_field("properties", json.dumps(properties) + suffix)]

    file = upload(api, bundle, *parts[::order])

    assert file == api.read(link(file))
    assert (file["name"], file["bundleName"]) == ("index.html", "SUPPLEMENTS")
    assert {name: texts(file["metadata"], name) for name in file["metadata"]} == {
        "dc.title": ["index.html"],
        "dc.description": ["Site index"],
    }
    assert (file["type"], file["handle"], file["id"]) == ("bitstream", None, file["uuid"])
    assert (file["sizeBytes"], file["checkSum"]["value"]) == (3, Digests.of(b"<p>").md5)
    assert api.read(link(file, "format"))["mimetype"] == "text/html"
    assert api.read(link(file, "bundle"))["uuid"] == bundle["uuid"]
    assert api.get(link(file, "content")).body == b"<p>"


def test_properties_may_be_sent_as_a_file(api, bundle):
    properties = Part(b'{"name": "named.txt"}', "blob", "properties")

    file = upload(api, bundle, properties, Part(b"content"))

    assert (file["name"], api.get(link(file, "content")).body) == ("named.txt", b"content")


def test_extra_files_are_ignored(api, bundle):
    upload(api, bundle, Part(b"1", "a"), Part(b"2", "b"))

    assert listed(api, bundle) == "a"


def test_uploads_that_are_refused(api, bundle):
    target = link(bundle, "bitstreams")

    for text in ["{", "[]", '{"name": 1}', '{"name": "\\u0000"}', '{"metadata": {"x": []}}']:
        assert_api_error(api.send_parts(target, Part(b"1"), form_field("properties", text)), 422)
    assert_api_error(api.send_parts(target, form_field("properties", "{}")), 400, "file")
    assert_api_error(api.send_parts(f"/core/bundles/{NOBODY}/bitstreams", Part(b"1")), 404)
    assert listed(api, bundle) == ""


def test_files_are_numbered_within_the_item_and_paged(api, draft, bundle, files):
    [other] = draft.upload(Part(b"d"))

    page = api.read(link(bundle, "bitstreams") + "?size=2&page=1")

    assert [file["sequenceId"] for file in files] == [1, 2, 3]
    assert api.read(f"/core/bitstreams/{other['uuid']}")["sequenceId"] == 4
    assert names(page["_embedded"]["bitstreams"]) == "c"
    assert page["page"] == {"size": 2, "totalElements": 3, "totalPages": 2, "number": 1}
    assert len(draft.files("upload")) == 1


@pytest.mark.usefixtures("files")
def test_bitstreams_are_embedded_as_an_array_unless_asked_for(api, bundle):
    assert names(api.read(link(bundle))["_embedded"]["bitstreams"]) == "abc"
    for query in ("?embed=bitstreams", "?projection=full"):
        embedded = api.read(link(bundle) + query)["_embedded"]["bitstreams"]
        assert names(embedded["_embedded"]["bitstreams"]) == "abc"
        assert embedded["page"]["totalElements"] == 3


@pytest.mark.usefixtures("files")
def test_ordering(api, bundle):
    answered = api.patch(link(bundle), move(at(2), at(0))).expect(200).json()
    assert names(answered["_embedded"]["bitstreams"]) == listed(api, bundle) == "cab"

    api.patch(link(bundle), move(at(0), at(2)), move(at(0), at(1))).expect(200)
    upload(api, bundle, Part(b"d", "d"))

    assert listed(api, bundle) == "bacd"


@pytest.mark.usefixtures("files")
def test_a_bad_move_changes_nothing(api, bundle):
    moves = [move(*pair) for i in (3, -1, "x", 10**30) for pair in [(at(i), at(0)), (at(0), at(i))]]

    for bad in [*moves, remove(at(0)), add("/name", "X"), {"op": "move", "path": at(0)}]:
        assert_api_error(api.patch(link(bundle), move(at(1), at(0)), bad), 400)

    assert listed(api, bundle) == "abc"


def test_deleting_a_bundle_deletes_its_bitstreams(api, draft, bundle, files):
    api.delete(link(bundle)).expect(204)

    for url in [link(bundle), *(link(file, to) for file in files for to in ("self", "content"))]:
        assert_api_error(api.get(url), 404)
    assert_api_error(api.delete(link(bundle)), 404)
    assert draft.bundles() == {}


@pytest.mark.parametrize("spelling", ["primaryBitstream", "primarybitstream"])
def test_the_life_of_a_primary_bitstream(api, bundle, files, spelling):
    url, (a, b, _) = f"{link(bundle)}/{spelling}", files

    api.get(url).expect(204)
    assert (
        api.read(f"{link(bundle)}?embed=primaryBitstream")["_embedded"]["primaryBitstream"] is None
    )
    assert_api_error(api.send_uris("PUT", url, link(a)), 400, "primary")
    assert_api_error(api.delete(url), 400, "primary")

    created = api.send_uris("POST", url, link(a)).expect(201).json()
    assert (created["uuid"], link(created, "primarybitstream")) == (bundle["uuid"], link(a))
    assert created["_embedded"]["primarybitstream"]["uuid"] == api.read(url)["uuid"] == a["uuid"]
    assert_api_error(api.send_uris("POST", url, link(b)), 400, "primary")

    changed = api.send_uris("PUT", url, link(b)).expect(200).json()
    assert (changed["uuid"], api.read(url)["uuid"]) == (bundle["uuid"], b["uuid"])

    api.delete(url).expect(204)
    api.get(url).expect(204)
    assert listed(api, bundle) == "abc"


def test_a_primary_bitstream_must_be_one_file_of_the_bundle(api, draft, bundle, files):
    url = link(bundle, "primaryBitstream")
    foreign = f"/api/core/bitstreams/{draft.upload(Part(b'1'))[0]['uuid']}"
    not_one = [
        [],
        [f"/api/core/bitstreams/{NOBODY}"],
        [link(bundle)],
        list(map(link, files)),
        ["\0"],
    ]

    for allowed, refused in [("POST", "PUT"), ("PUT", "POST")]:
        for uris in not_one:
            assert_api_error(api.send_uris(allowed, url, *uris), 422)
            assert_api_error(api.send_uris(refused, url, *uris), 422)
        assert_api_error(api.send_uris(allowed, url, foreign), 422, "bundle")
        assert_api_error(api.send_uris(refused, url, foreign), 400)
        api.send_uris(allowed, url, link(files[0])).expect(200, 201)


def test_a_uri_list_is_read_by_its_paths(api, bundle, files):
    encoded = files[1]["uuid"].replace("-", "%2D")
    body = ["", f"http://localhost/other/api/core/bitstreams/{encoded}\r", ""]

    api.send_uris("POST", link(bundle, "primaryBitstream"), *body).expect(201)

    assert api.read(link(bundle, "primaryBitstream"))["name"] == "b"


@pytest.mark.parametrize("method", ["GET", "POST", "PUT", "DELETE"])
def test_the_primary_bitstream_of_an_unknown_bundle(api, files, method):
    url = f"/core/bundles/{NOBODY}/primaryBitstream"

    assert_api_error(api.send_uris(method, url, link(files[0])), 404)


def test_deleting_the_primary_bitstream_unsets_it(api, bundle, files):
    url = link(bundle, "primaryBitstream")
    api.send_uris("POST", url, link(files[1])).expect(201)

    api.delete(link(files[1])).expect(204)

    api.get(url).expect(204)
    assert_api_error(api.get(link(files[1])), 404)
    assert listed(api, bundle) == "ac"
    api.send_uris("POST", url, link(files[0])).expect(201)
