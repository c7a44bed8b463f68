"""Small requests that would cost the server far more than their size."""

from harness import KIB, MIB
from harness.api import DRAFTS, PAGE_TWO, add, assert_api_error, link, values
from harness.directory import account
from harness.multipart import Part
from harness.seeding import seed_drafts
from layouts import on_smallest_and_largest

PROVENANCE = "/metadata/dc.description.provenance"


def test_embedding_is_limited_in_bytes(owner):
    draft = owner.api.create_draft()
    draft.upload(*[Part(b"1")] * 8)
    draft.change(add(f"{PAGE_TWO}/dc.description", values("x" * MIB)))
    files = link(draft.bundles()["ORIGINAL"], "bitstreams")

    assert len(owner.api.entries(f"{files}?embed=bundle/item")) == 8
    reply = owner.api.get(f"{files}?embed=bundle/bitstreams/bundle/item")
    assert_api_error(reply, 400, "embed.*bytes")
    draft.delete()


def test_json_is_limited_in_its_values(owner):
    draft = owner.api.create_draft()
    for many in ([{}] * 200_001, [0] * 1_000_002):
        assert_api_error(draft.patch(many), 413, "JSON.*limit")

    brackets_in_text = '\\"[{,' * 200_001
    sections = draft.change(add(f"{PAGE_TWO}/dc.description", values(brackets_in_text)))
    assert sections["traditional-page2"]["dc.description"][0]["value"] == brackets_in_text
    draft.delete()


def test_a_login_form_is_small(site):
    assert_api_error(site.anonymous().login("a@example.org", "x" * 17 * KIB), 413, "limit")


def test_provenance_on_a_file_counts_like_any_metadata(owner):
    draft = owner.api.create_draft()
    [file] = draft.upload(Part(b"1"))
    target = f"/core/bitstreams/{file['uuid']}"
    assert_api_error(owner.api.patch(target, add(PROVENANCE, values("x" * MIB) * 9)), 422, "limit")


def test_the_metadata_of_all_files_is_limited_together(owner):
    draft = owner.api.create_draft()
    files = draft.upload(*[Part(b"1")] * 19)
    seven_mib = add("/metadata/dc.description", values("x" * MIB) * 7)
    *fitting, last = (f"/core/bitstreams/{file['uuid']}" for file in files)
    for target in fitting:
        owner.api.patch(target, seven_mib).expect(200)
    assert_api_error(owner.api.patch(last, seven_mib), 422, "in all")

    owner.api.delete(fitting[0]).expect(204)
    owner.api.patch(last, seven_mib).expect(200)
    draft.delete()


@on_smallest_and_largest
def test_pages_deep_in_a_list_with_gaps_are_exact(deploy, layout):
    deployment = deploy(layout)
    api = deployment.admin.api
    api.create_draft()
    seed_drafts(deployment, 2100)
    deleted = {1, 500, 1023, 1024, 2048}
    for number in deleted:
        api.draft(number).delete().expect(204)
    ids = [number for number in range(1, api.create_draft().id + 1) if number not in deleted]
    own = f"/search/findBySubmitter?uuid={account(deployment.admin)['uuid']}&"

    for query, order in (("?", ids), (own, ids), ("?sort=id,desc&", ids[::-1])):
        for page in (0, 5, 145, 146, 153, 291, 299, 300):
            found = api.read(f"{DRAFTS}{query}size=7&page={page}")
            listed = [draft["id"] for draft in found["_embedded"]["workspaceitems"]]
            assert (listed, found["page"]["totalElements"]) == (order[page * 7 :][:7], len(ids))
