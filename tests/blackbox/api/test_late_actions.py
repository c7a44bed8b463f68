"""What is done after its token, its claim or its bytes are gone, or on someone else's behalf."""

import time

from harness.api import add_files, assert_api_error, remove, texts
from harness.deployment import SECRET
from harness.multipart import Part
from harness.tokens import resign
from layouts import on_smallest_and_largest

DATA = b"readings"


def test_an_expired_token_can_log_out(site, depositor):
    upload = depositor.tus.create(len(DATA))
    expiry = int(time.time()) + 1
    lapsed = site.bearing(resign(depositor.token, SECRET, exp=expiry))
    time.sleep(1.1)
    assert not lapsed.api.authenticated()

    lapsed.api.logout().expect(204)

    assert not depositor.api.authenticated()
    upload.head().expect(401)


def test_a_file_is_not_lost_to_a_patch_that_adds_it_again_too_late(deploy):
    person = deploy(settings={"--expire-after": "2s"}).new_person()
    draft, url = person.api.create_draft(), person.tus.upload(DATA).url
    file = draft.attach(url)
    time.sleep(2.5)

    draft.add(url).expect(200)
    reply = draft.patch([remove("/sections/tusupload/files/0"), add_files(url)])

    assert_api_error(reply, 422, "expired")
    assert person.api.download(file) == DATA


def test_provenance_names_the_submitter_when_an_administrator_deposits(admin, owner):
    draft = owner.api.create_draft()
    draft.upload(Part(DATA))
    item = admin.draft(draft.id).deposit()
    assert owner.email in texts(item["metadata"], "dc.description.provenance")[0]


@on_smallest_and_largest
def test_storage_that_was_emptied_is_a_loss_and_no_outage(deploy, layout):
    deployment = deploy(layout)
    upload = deployment.tus.upload(DATA)
    for key in [*deployment.store.sizes(), "accession-store"]:
        deployment.store.delete(key)
    upload.head().expect(410)
