"""`ETag` and `If-Match` on a draft, and on all that is in it."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from drafting import CLOSED, bundle_uploads, file_path

from harness import multipart
from harness.api import (
    DEFAULT_CONDITIONS,
    DEPOSITS,
    PAGE_ONE,
    add,
    add_files,
    assert_api_error,
    link,
    move,
    remove,
    texts,
    values,
)
from harness.multipart import Part
from harness.wire import Exchange, bearer
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


@pytest.fixture
def draft(owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"), Part(b"2"), Part(b"3"))
    draft.describe()
    return draft


def retitle(title):
    return [add(f"{PAGE_ONE}/dc.title", values(title))]


def test_every_change_needs_the_present_version_and_makes_a_new_one(site, owner, admin, draft):
    api, files = owner.api, draft.files("upload")
    first, second, third = (f"{site.api_url}/core/bitstreams/{file['uuid']}" for file in files)
    bundle, item = link(draft.bundles()["ORIGINAL"]), link(draft.item())
    extras = link(api.create(f"{item}/bundles", {"name": "EXTRAS"}))
    note = [add("/metadata/dc.description", values("Note"))]
    form = multipart.encode([Part(b"4")])
    text_format = api.entries("/core/bitstreamformats?size=5")[-1]
    changes = [
        ("PATCH", draft.path, retitle("Another")),
        ("PATCH", draft.path, [add_files(owner.tus.upload(b"4").url)]),
        ("PATCH", draft.path, [add(f"{file_path(files[0])}/accessConditions", [CLOSED])]),
        ("PATCH", draft.path, [add(DEFAULT_CONDITIONS, [CLOSED])]),
        ("PATCH", draft.path, [move("/sections/upload/files/0", "/sections/upload/files/1")]),
        ("PATCH", draft.path, [add("/sections/license/granted", False)]),
        ("POST", draft.path, form),
        ("POST", f"{bundle}/bitstreams", form),
        ("POST", f"{item}/bundles", {"name": "NOTES"}),
        ("PATCH", item, note),
        ("PATCH", bundle, note),
        ("PATCH", bundle, [move("/_links/bitstreams/0/href", "/_links/bitstreams/1/href")]),
        ("PATCH", first, note),
        ("PUT", f"{first}/format", [link(text_format)]),
        ("POST", f"{bundle}/primaryBitstream", [first]),
        ("PUT", f"{bundle}/primaryBitstream", [second]),
        ("DELETE", f"{bundle}/primaryBitstream", None),
        ("DELETE", second, None),
        ("PATCH", "/core/bitstreams", [remove(f"/bitstreams/{third.rsplit('/', 1)[1]}")]),
        ("DELETE", extras, None),
    ]
    stale = draft.version()
    draft.change(*retitle("Newer"))

    for method, target, body in changes:
        client, present = admin if target == item else api, draft.version()
        typed = {"Content-Type": multipart.CONTENT_TYPE} if body is form else {}
        refused = client.request(method, target, body, {**typed, "If-Match": stale})
        assert_api_error(refused, 412, "If-Match")
        assert draft.version() == present != stale

        reply = client.request(method, target, body, {**typed, "If-Match": present})

        assert draft.version() != present, reply.expect(200, 201, 204)
        # Files of several items can be deleted at once, so that reply has no one version.
        if target != "/core/bitstreams":
            assert reply.headers["ETag"] == draft.version(), reply
        stale = present


@pytest.mark.parametrize("action", ["deposit", "delete"])
def test_a_draft_is_not_deposited_or_deleted_with_a_change_unseen(site, owner, draft, action):
    def send(version):
        request = {
            "deposit": ("POST", DEPOSITS, [site.api_url + draft.path]),
            "delete": ("DELETE", draft.path, None),
        }[action]
        return owner.api.request(*request, {"If-Match": version})

    seen = draft.version()
    draft.upload(Part(b"unseen"))

    assert_api_error(send(seen), 412, "If-Match")
    send(draft.version()).expect(201, 204)
    draft.get().expect(404)


def test_the_forms_of_the_header(draft):
    for form in ("{}", "W/{}", '"1", {}', "*"):
        draft.patch(retitle(form), {"If-Match": form.format(draft.version())}).expect(200)
    for wrong in ('"1"', '""', "yesterday", '"' + "9" * 30 + '"'):
        assert_api_error(draft.patch(retitle("Lost"), {"If-Match": wrong}), 412, "If-Match")


def test_reading_and_a_refused_change_leave_the_version(draft):
    version = draft.version()

    draft.listed_files(folder="any")
    draft.patch([*retitle("Lost"), remove("/sections/upload/files/9")]).expect(422)
    draft.patch([]).expect(200)

    assert draft.version() == version


def test_a_stranger_cannot_probe_for_the_version(outsider, draft):
    foreign = outsider.api.draft(draft.id)
    for version in ('"1"', draft.version()):
        assert "ETag" not in foreign.patch([], {"If-Match": version}).expect(403).headers


def test_a_stale_patch_claims_no_upload(owner, draft):
    upload, stale = owner.tus.upload(b"4"), draft.version()
    draft.change(*retitle("Newer"))

    draft.patch([add_files(upload.url)], {"If-Match": stale}).expect(412)

    assert draft.files() == []
    # An upload that has been claimed can still be attached after its deletion.
    upload.delete().expect(204)
    assert_api_error(draft.add(upload.url), 422, "upload")


def test_file_pages_can_be_held_to_one_version(owner, draft):
    pages = f"{draft.path}/files?size=2&page="
    version = owner.api.get(f"{pages}0").expect(200).headers["ETag"]
    assert version == draft.version()
    owner.api.get(f"{pages}1", {"If-Match": version}).expect(200)

    draft.change(remove("/sections/upload/files/0"))

    assert_api_error(owner.api.get(f"{pages}1", {"If-Match": version}), 412, "If-Match")


def test_of_patches_from_one_version_exactly_one_is_made(draft):
    held = {"If-Match": draft.version()}

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(lambda n: draft.patch(retitle(str(n)), held).status, range(8)))

    assert sorted(statuses) == [200] + [412] * 7
    assert texts(draft.item()["metadata"], "dc.title") == [str(statuses.index(200))]


def test_an_upload_whose_version_goes_stale_on_the_way_is_refused(site, owner, draft):
    body = multipart.encode([Part(b"late")])
    headers = {
        **bearer(owner.token),
        "Content-Type": multipart.CONTENT_TYPE,
        "Content-Length": len(body),
        "Expect": "100-continue",
    }

    for target in (site.api_url + draft.path, bundle_uploads(draft)):
        exchange = Exchange("POST", target, {**headers, "If-Match": draft.version()})
        exchange.await_continue()
        draft.change(*retitle(target))
        exchange.send(body)
        assert_api_error(exchange.reply(), 412, "If-Match")

    assert len(draft.listed_files()) == 3
