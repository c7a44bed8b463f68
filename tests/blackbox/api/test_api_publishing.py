"""A deposit or an upload goes by the rights at its end, and keeps nothing of its `Host` header."""

from drafting import bundle_uploads

from harness import multipart
from harness.api import DEPOSITS, DRAFTS, assert_api_error, link, replace, texts
from harness.deployment import Layout
from harness.directory import account, find_group, first_collection, join, new_collection
from harness.multipart import Part
from harness.wire import Exchange, bearer
from layouts import on, on_smallest_and_largest

FORGED = "forged.invalid"


def begin_upload(site, person, target):
    """Returns once the caller has been let in. The function that it returns sends the file."""
    body = multipart.encode([Part(b"late")])
    headers = {
        **bearer(person.token),
        "Content-Type": multipart.CONTENT_TYPE,
        "Content-Length": len(body),
        "Expect": "100-continue",
    }
    exchange = Exchange("POST", site.api_url + target.removeprefix(site.api_url), headers)
    exchange.await_continue()

    def finish():
        exchange.send(body)
        return exchange.reply()

    return finish


def leave(admin, group, member):
    admin.delete(f"{link(group, 'epersons')}/{member['uuid']}").expect(204)


@on_smallest_and_largest
def test_losing_the_right_to_submit_stops_a_deposit_and_a_new_draft(site, admin, depositor):
    member = account(depositor)
    collection = new_collection(admin, member)
    group = admin.read(f"{link(collection)}/submittersGroup")
    draft = depositor.api.create_draft(collection)
    draft.upload(Part(b"1"))
    draft.describe()
    finish = begin_upload(site, depositor, f"{DRAFTS}?owningCollection={collection['uuid']}")

    leave(admin, group, member)

    assert_api_error(finish(), 403, "submit")
    assert_api_error(draft.submit(), 403, "submit")
    site.anonymous().get(link(draft.item())).expect(401)
    own = depositor.api.entries(f"{DRAFTS}/search/findBySubmitter?uuid={member['uuid']}")
    assert [each["id"] for each in own] == [draft.id]
    join(admin, group, member)
    draft.submit().expect(201)


@on_smallest_and_largest
def test_an_upload_is_refused_if_its_account_is_closed_meanwhile(site, admin, depositor):
    draft = depositor.api.create_draft()
    files = draft.upload(Part(b"1"))
    targets = (DRAFTS, draft.path, bundle_uploads(draft))
    uploads = [begin_upload(site, depositor, target) for target in targets]

    admin.patch(link(account(depositor)), replace("/canLogIn", False)).expect(200)

    assert [finish().status for finish in uploads] == [401] * 3
    assert admin.draft(draft.id).files("upload") == files


@on_smallest_and_largest
def test_an_upload_is_refused_if_its_administrator_is_demoted_meanwhile(deploy, layout):
    site = deploy(layout)
    admin, deputy = site.admin.api, site.new_person()
    administrators, member = find_group(admin, "Administrator"), account(deputy)
    join(admin, administrators, member)
    deputy, draft = site.sign_in(deputy.email), admin.create_draft()
    files = draft.upload(Part(b"1"))
    uploads = [begin_upload(site, deputy, each) for each in (draft.path, bundle_uploads(draft))]

    leave(admin, administrators, member)

    for finish in uploads:
        finish().expect(401, 403)
    assert draft.files("upload") == files


@on_smallest_and_largest
def test_an_upload_is_refused_if_its_draft_is_deposited_meanwhile(site, owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"))
    bundle = bundle_uploads(draft)
    uploads = [begin_upload(site, owner, target) for target in (draft.path, bundle)]

    draft.deposit()

    assert [finish().status for finish in uploads] == [404, 403]
    assert len(site.anonymous().entries(bundle)) == 1


@on(Layout(), Layout(database="postgres"))
def test_an_items_uri_does_not_come_from_its_depositors_host_header(deploy, layout):
    site = deploy(layout)
    api, forging = site.admin.api, {"Host": FORGED, "X-Forwarded-Host": FORGED}
    draft = api.create_draft()
    draft.upload(Part(b"1"))
    draft.describe()
    deposited = draft.item()
    api.request("POST", DEPOSITS, [site.api_url + draft.path], forging).expect(201)
    target = f"/core/items?owningCollection={first_collection(api)['uuid']}"
    created = api.request("POST", target, {}, forging).expect(201).json()

    def assert_uris_start_with(base):
        for client in (site.anonymous(), api):
            for item in (deposited, created):
                reply = client.get(f"/core/items/{item['uuid']}?projection=full").expect(200)
                assert FORGED not in reply.text
                uri = f"{base}/handle/{reply.json()['handle']}"
                assert texts(reply.json()["metadata"], "dc.identifier.uri") == [uri]

    assert_uris_start_with(site.api_server.url)
    site.api_server.settings["--public-url"] = "https://data.example.org"
    site.restart()
    assert_uris_start_with("https://data.example.org")
