"""Metadata operations, which are the same in a form, in both file sections and on objects."""

import pytest

from harness.api import PAGE_ONE, PAGE_TWO, add, link, move, remove, replace, texts, values
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

FIELD = "dc.description"
PLAIN = {"language": None, "authority": None, "confidence": -1}
RICH = {"value": "x", "language": "nl", "authority": "term-7", "confidence": 400}


def form(owner, _admin):
    draft = owner.api.create_draft()
    return PAGE_TWO, lambda *patch: draft.change(*patch)["traditional-page2"]


def file_in(draft, section):
    def change(*patch):
        return draft.change(*patch)[section]["files"][0]["metadata"]

    return f"/sections/{section}/files/0/metadata", change


def uploaded_file(owner, _admin):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"))
    return file_in(draft, "upload")


def attached_file(owner, _admin):
    draft = owner.api.create_draft()
    draft.attach(owner.tus.upload(b"1").url)
    return file_in(draft, "tusupload")


def resource(client, url):
    def change(*patch):
        metadata = client.patch(url, *patch).expect(200).json()["metadata"]
        assert client.read(url)["metadata"] == metadata
        return metadata

    return "/metadata", change


def bitstream(owner, _admin):
    [file] = owner.api.create_draft().upload(Part(b"1"))
    return resource(owner.api, f"/core/bitstreams/{file['uuid']}")


def bundle(owner, _admin):
    bundles = link(owner.api.create_draft().item(), "bundles")
    return resource(owner.api, link(owner.api.create(bundles, {"name": "NOTES"})))


def item(owner, admin):
    return resource(admin, link(owner.api.create_draft().item()))


@pytest.fixture(params=[form, uploaded_file, attached_file, bitstream, bundle, item])
def holder(request, owner, admin):
    """The path of a field, and a function that patches it and returns all metadata."""
    prefix, change = request.param(owner, admin)
    return f"{prefix}/{FIELD}", change


def test_each_operation_on_a_list_of_values(holder):
    field, change = holder
    cases = [
        (add(field, values("x", "y")), "xy"),
        (add(field, [{"value": None}, {"value": "x", "place": 7}]), "x"),
        (add(f"{field}/-", {"value": "x"}), "abcx"),
        (add(f"{field}/0", {"value": "x"}), "xabc"),
        (add(f"{field}/2", {"value": "x"}), "abxc"),
        (add(f"{field}/3", {"value": "x"}), "abcx"),
        (replace(field, values("x")), "x"),
        (replace(f"{field}/1", {"value": "x"}), "axc"),
        (replace(f"{field}/2/value", "x"), "abx"),
        (remove(f"{field}/1"), "ac"),
        (move(f"{field}/2", f"{field}/0"), "cab"),
        (move(f"{field}/0", f"{field}/2"), "bca"),
        (move(f"{field}/1", f"{field}/1"), "abc"),
    ]
    for operation, expected in cases:
        found = change(add(field, values(*"abc")), operation)[FIELD]

        wanted = [{"value": text, **PLAIN, "place": place} for place, text in enumerate(expected)]
        assert found == wanted, operation


def test_a_field_without_values_has_no_key(holder):
    field, change = holder

    for emptying in (remove(field), remove(f"{field}/0"), add(field, [])):
        assert texts(change(add(f"{field}/-", {"value": "a"})), FIELD) == ["a"]
        assert FIELD not in change(emptying), emptying


def test_the_attributes_of_a_value(holder):
    field, change = holder
    expected = {**RICH, "place": 0}

    assert change(add(field, [RICH]))[FIELD] == [expected]
    for name, sent, stored in [
        ("language", "fr", "fr"),
        ("authority", "term-8", "term-8"),
        ("confidence", "600", 600),
        ("value", "y", "y"),
    ]:
        expected[name] = stored
        assert change(replace(f"{field}/0/{name}", sent))[FIELD] == [expected]
    whole = change(replace(f"{field}/0", {"value": "z"}))
    assert whole[FIELD] == [{"value": "z", **PLAIN, "place": 0}]


def test_values_are_stored_as_sent(holder):
    field, change = holder
    sent = ["two\n lines", "潮位 مدّ 🌊", "'; DROP TABLE x; -- \\u0000 $1 {now}", "<b>&amp;</b>"]

    assert texts(change(add(field, values(*sent))), FIELD) == sent


def test_each_form_shows_its_own_fields_and_the_item_all(owner):
    draft = owner.api.create_draft()

    sections = draft.change(
        add("/sections/traditionalpageone/dc.title", values("Soil cores")),
        add(f"{PAGE_ONE}/dc.contributor.author", values("Survey Team")),
        add(f"{PAGE_ONE}/dc.identifier.isbn", values("0-00-000000-0")),
        add("/sections/traditionalpagetwo/dc.subject", values("soil", "clay")),
    )

    first = {"dc.title", "dc.contributor.author", "dc.identifier.isbn"}
    assert set(sections["traditional-page1"]) == first
    assert texts(sections["traditional-page2"], "dc.subject") == ["soil", "clay"]
    assert "traditionalpageone" not in sections
    assert draft.item()["name"] == "Soil cores"
    assert set(draft.item()["metadata"]) == first | {"dc.subject"}
    cleared = draft.change(remove(PAGE_ONE))
    assert (cleared["traditional-page1"], list(cleared["traditional-page2"])) == (
        {},
        ["dc.subject"],
    )


@pytest.mark.parametrize("media_type", ["application/json", "application/json-patch+json"])
def test_both_media_types_of_a_patch(owner, media_type):
    patch = [add(f"{PAGE_ONE}/dc.title", values("Soil cores"))]

    reply = owner.api.create_draft().patch(patch, {"Content-Type": media_type}).expect(200)

    assert texts(reply.json()["sections"]["traditional-page1"], "dc.title") == ["Soil cores"]
