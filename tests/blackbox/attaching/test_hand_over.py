"""Who owns a stored object once it is attached, and when it is freed."""

import time

from harness import MIB
from harness.api import assert_api_error
from harness.deployment import Layout
from harness.payload import payload
from harness.wait import holds_for
from layouts import on, on_smallest_and_largest

DATA = payload(MIB)

APART = Layout(processes="apart")

# Clean-up runs about once a second, so this many seconds see several rounds of it.
SWEEPS = 3
CLAIM_WINDOW = 5


@on_smallest_and_largest
def test_two_drafts_share_the_uploaded_object(deploy, layout):
    deployment = deploy(layout)
    person = deployment.new_person()
    url = person.tus.upload(DATA).url
    uploaded = deployment.store.sizes()

    files = [person.api.create_draft().attach(url) for _ in range(2)]

    assert files[0]["uuid"] != files[1]["uuid"]
    assert [person.api.download(file) for file in files] == [DATA, DATA]
    deployment.store.await_exactly(DATA)
    assert deployment.store.sizes().keys() <= uploaded.keys()


@on_smallest_and_largest
def test_a_claim_survives_a_tus_delete_and_a_crash(deploy, layout):
    deployment = deploy(layout)
    person = deployment.new_person()
    upload, draft = person.tus.upload(DATA), person.api.create_draft()
    file = draft.attach(upload.url)

    upload.delete().expect(204)
    deployment.restart()

    assert upload.head().status == 404
    assert holds_for(SWEEPS, deployment.store.sizes)
    assert draft.files() == [file]
    assert person.api.download(file) == DATA
    assert person.api.download(person.api.create_draft().attach(upload.url)) == DATA


@on_smallest_and_largest
def test_an_object_outlives_its_draft_while_it_can_be_claimed(deploy, layout):
    deployment = deploy(layout)
    person = deployment.new_person()
    url, draft = person.tus.upload(DATA).url, person.api.create_draft()
    draft.attach(url)

    draft.delete().expect(204)

    assert holds_for(SWEEPS, deployment.store.sizes)
    assert person.api.download(person.api.create_draft().attach(url)) == DATA


@on_smallest_and_largest
def test_an_object_is_freed_with_its_last_draft_once_the_claim_is_over(deploy, layout):
    deployment = deploy(layout, {"--expire-after": f"{CLAIM_WINDOW}s"})
    person = deployment.new_person()
    first, last = person.api.create_draft(), person.api.create_draft()
    url = person.tus.upload(DATA).url
    first.attach(url)
    file = last.attach(url)

    first.delete().expect(204)
    time.sleep(CLAIM_WINDOW + SWEEPS)
    assert person.api.download(file) == DATA

    last.delete().expect(204)
    deployment.store.await_exactly()
    assert_api_error(person.api.create_draft().add(url), 422, "upload")


@on_smallest_and_largest
def test_a_failed_patch_leaks_no_object(deploy, layout):
    deployment = deploy(layout, {"--expire-after": f"{CLAIM_WINDOW}s"})
    person = deployment.new_person()
    upload = person.tus.upload(DATA)

    person.api.create_draft().add(upload.url, f"{deployment.tus_url}/{'0' * 32}").expect(422)
    upload.delete().expect(204)

    deployment.store.await_exactly()


@on(APART, Layout("seaweedfs", "sqlite", "apart"))
def test_services_that_see_different_storage_say_so(deploy, layout, tmp_path):
    deployment = deploy(layout, start=False)
    api = deployment.api_server
    right = api.settings.get("--storage")
    api.settings["--storage"] = (tmp_path / "elsewhere").as_uri()
    person = deployment.start().new_person()
    draft, url = person.api.create_draft(), person.tus.upload(DATA).url

    assert_api_error(draft.add(url), 502, "storage")
    assert draft.files() == []

    api.settings["--storage"] = right
    deployment.restart()
    assert person.api.download(draft.attach(url)) == DATA


def test_attaching_while_the_tus_server_is_down_can_be_repeated(deploy):
    deployment = deploy(APART)
    person = deployment.new_person()
    draft, url = person.api.create_draft(), person.tus.upload(DATA).url
    deployment.tus_server.stop()

    assert_api_error(draft.add(url), 503, "tus|upload")
    assert draft.files() == []

    deployment.start()
    assert person.api.download(draft.attach(url)) == DATA
