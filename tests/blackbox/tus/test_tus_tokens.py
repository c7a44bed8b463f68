"""Which tokens work for an upload, and servers that ask for none."""

import time

import pytest

from harness.deployment import SECRET
from harness.payload import payload
from harness.ports import HOST
from harness.tokens import resign
from harness.tus import assert_tus_error, final_of
from harness.wait import wait_for
from layouts import TUS_FOLDER, on_smallest_and_largest

DATA = payload(1000)


def expired_now(site, person):
    """The person with a token that was valid during all their uploads so far, and is no more."""
    end = int(time.time()) + 1
    wait_for("the token to expire", lambda: time.time() > end)
    return site.bearing(resign(person.token, SECRET, exp=end)).tus


def statuses(upload):
    return [upload.head().status, upload.patch(0, b"x").status, upload.delete().status]


@on_smallest_and_largest
def test_a_token_that_expires_in_mid_upload_goes_on_working_for_it(site, depositor):
    plain, doomed = depositor.tus.create(len(DATA)), depositor.tus.create(1)
    partial = depositor.tus.create_partial(len(DATA))
    late = expired_now(site, depositor)

    late.at(plain.url).finish(DATA)
    late.at(partial.url).finish(DATA)
    late.at(doomed.url).delete().expect(204)
    final = late.concatenate(partial, partial)

    final.assert_holds(DATA + DATA)
    depositor.tus.at(final.url).assert_serves(DATA + DATA)
    assert late.concatenate(partial, partial).url == final.url
    final.delete().expect(204)


def test_an_expired_token_creates_and_downloads_nothing(site, depositor):
    finished = depositor.tus.upload(DATA)
    late = expired_now(site, depositor)

    assert_tus_error(late.post({"Upload-Length": 1}), 401, "expired")
    assert_tus_error(late.post({"Upload-Length": 1, "Upload-Concat": "partial"}), 401, "expired")
    assert_tus_error(late.at(finished.url).get(), 401, "expired")
    assert_tus_error(late.at(finished.url).request("GET"), 401, "expired")


def test_a_token_that_expired_before_the_upload_began_does_not_work(site, depositor):
    old = site.bearing(resign(depositor.token, SECRET, exp=int(time.time()) - 60)).tus
    upload, partial = depositor.tus.create(1), depositor.tus.upload_partial(DATA)

    assert statuses(old.at(upload.url)) == [401] * 3
    assert_tus_error(old.post(final_of(partial)), 401, "expired")
    assert old.at(depositor.tus.concatenate(partial).url).head().status == 401
    assert upload.offset() == 0


def test_a_token_issued_later_works(site, depositor):
    upload = depositor.tus.create(len(DATA))

    site.sign_in(depositor.email).tus.at(upload.url).finish(DATA)

    upload.assert_serves(DATA)


def test_an_expired_token_opens_no_one_elses_upload(site, depositor, stranger):
    upload = depositor.tus.create(1)

    for other in (stranger, site.admin):
        assert statuses(expired_now(site, other).at(upload.url)) == [404] * 3
    assert upload.offset() == 0


@on_smallest_and_largest
def test_logout_ends_even_an_expired_tokens_hold(site, depositor):
    partial = depositor.tus.upload_partial(DATA)
    late = expired_now(site, depositor)
    late.at(partial.url).head().expect(200)

    depositor.api.logout().expect(204)

    wait_for("the token to be void", lambda: late.at(partial.url).head().status == 401)
    assert statuses(late.at(partial.url)) == [401] * 3
    assert_tus_error(late.post(final_of(partial)), 401, "void")


@pytest.mark.parametrize(
    ("secret", "changes"),
    [(SECRET, {"aud": "download"}), (SECRET, {"aud": "service"}), (SECRET * 2, {}), (None, {})],
    ids=["for downloads", "for services", "another secret", "unsigned"],
)
def test_only_a_login_token_of_ours_counts(site, depositor, secret, changes):
    upload = depositor.tus.create(1)
    other = site.bearing(resign(depositor.token, secret, **changes)).tus

    refusal = other.post({"Upload-Length": 1})

    assert_tus_error(refusal, 401, "token")
    assert refusal.headers["WWW-Authenticate"] == "Bearer"
    assert statuses(other.at(upload.url)) == [401] * 3


def test_without_a_secret_other_addresses_need_allow_anonymous(deploy):
    deployment = deploy(TUS_FOLDER, start=False)
    server = deployment.tus_server
    # The server does not count this form as loopback, yet only loopback reaches it.
    server.settings["--listen"] = f"[::ffff:{HOST}]:{server.port}"
    assert "--allow-anonymous" in server.refusal_to_start()

    server.settings["--allow-anonymous"] = True

    deployment.start().tus.upload(DATA).assert_serves(DATA)


def test_allow_anonymous_does_not_override_a_secret(deploy):
    tus = deploy(TUS_FOLDER, {"ACCESSION_SECRET": SECRET, "--allow-anonymous": True}).tus

    assert_tus_error(tus.post({"Upload-Length": 1}), 401, "token")
