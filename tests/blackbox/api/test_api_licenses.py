"""The `license` and `cclicense` sections."""

from datetime import datetime

import pytest

from harness.api import add, assert_api_error, link, remove, replace, texts
from harness.days import day
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

GRANTED = "/sections/license/granted"
NOT_GRANTED = {"granted": False, "url": None, "acceptanceDate": None}
CC_URI = "/sections/cclicense/uri"
CC_BY = "https://creativecommons.org/licenses/by/4.0/"
CC_ZERO = "https://creativecommons.org/publicdomain/zero/1.0/"


@pytest.fixture
def draft(owner):
    return owner.api.create_draft()


def test_granting_stores_the_collections_licence(owner, draft):
    offered = owner.api.read(link(owner.api.read(f"{draft.path}/collection"), "license"))

    section = draft.change(add(GRANTED, True))["license"]

    assert (offered["type"], offered["custom"]) == ("license", False)
    assert section["granted"] is True
    assert datetime.fromisoformat(section["acceptanceDate"]).date().isoformat() == day()
    assert owner.api.download(section).decode() == offered["text"]
    [stored] = owner.api.entries(link(draft.bundles()["LICENSE"], "bitstreams"))
    assert (stored["name"], link(stored, "content")) == ("license.txt", section["url"])
    assert owner.api.read(link(stored, "format"))["shortDescription"] == "License"
    assert owner.api.get(section["url"], {"Range": "bytes=2-6"}).text == offered["text"][2:7]
    assert draft.files("upload") == []


def test_granting_again_replaces_the_stored_licence(owner, draft):
    first = draft.change(add(GRANTED, True))["license"]

    second = draft.change(replace(GRANTED, True))["license"]

    [stored] = owner.api.entries(link(draft.bundles()["LICENSE"], "bitstreams"))
    assert link(stored, "content") == second["url"]
    assert_api_error(owner.api.get(first["url"]), 404)


@pytest.mark.parametrize(
    ("yes", "no"), [(True, False), ("true", "false"), ("yes", "no"), ("on", "off"), (True, None)]
)
def test_granting_and_revoking(owner, draft, yes, no):
    granted = draft.change(add(GRANTED, yes))["license"]

    revoked = draft.change(remove(GRANTED) if no is None else replace(GRANTED, no))["license"]

    assert (granted["granted"], revoked) == (True, NOT_GRANTED)
    assert_api_error(owner.api.get(granted["url"]), 404)


def test_choosing_a_creative_commons_licence(owner, draft):
    section = draft.change(add(CC_URI, CC_BY))["cclicense"]

    metadata = draft.item()["metadata"]
    assert section["uri"] == section["license-uri"] == CC_BY
    assert section["image-url"].endswith(".png")
    assert "Attribution" in section["rights"]
    assert texts(metadata, "dc.rights.uri") == [CC_BY]
    assert texts(metadata, "dc.rights") == [section["rights"]]
    assert owner.api.read(section["file"].removesuffix("/content"))["name"] == "license_rdf"
    assert CC_BY in owner.api.get(section["file"]).expect(200).text


def test_changing_and_removing_a_creative_commons_licence(owner, draft):
    first = draft.change(add(CC_URI, CC_BY))["cclicense"]

    second = draft.change(add(CC_URI, CC_ZERO))["cclicense"]
    assert texts(draft.item()["metadata"], "dc.rights.uri") == [CC_ZERO]
    removed = draft.change(remove(CC_URI))["cclicense"]

    assert removed == dict.fromkeys(first)
    assert draft.item()["metadata"] == {}
    for section in (first, second):
        assert_api_error(owner.api.get(section["file"]), 404)


def test_another_licence_on_offer_takes_the_place_of_creative_commons(owner, draft):
    offered = owner.api.read("/config/submissionsections/cclicense")["otherLicenses"]
    earlier = draft.change(add(CC_URI, CC_BY))["cclicense"]

    assert len(offered) == 12
    assert offered[0] == {"uri": "https://spdx.org/licenses/MIT.html", "name": "MIT License"}
    for other in offered:
        section = draft.change(add(CC_URI, other["uri"]))["cclicense"]
        assert (section["uri"], section["rights"]) == (other["uri"], other["name"])
        assert (section["file"], section["image-url"]) == (None, None)
    assert_api_error(owner.api.get(earlier["file"]), 404)
    assert draft.bundles() == {}
    unlisted = draft.patch([add(CC_URI, "https://spdx.org/licenses/Zlib.html")])
    assert_api_error(unlisted, 422, "otherLicenses")
