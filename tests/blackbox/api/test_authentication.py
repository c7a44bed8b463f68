"""The API root, CSRF protection, login, status and logout."""

import time
from http.cookies import SimpleCookie

import pytest

from harness.api import DRAFTS, assert_api_error
from harness.deployment import ADMIN_EMAIL, PASSWORD, SECRET
from harness.tokens import claims, resign
from harness.tus import assert_tus_error
from harness.wait import wait_for
from layouts import LARGEST, on_smallest_and_largest

CHALLENGE = 'password realm="DSpace REST API"'

BAD_TOKENS = {
    "not a token": lambda token: "nonsense",
    "other secret": lambda token: resign(token, SECRET.upper()),
    "unsigned": lambda token: resign(token, None),
    "expired": lambda token: resign(token, SECRET, iat=1_000_000, exp=1_001_800),
    "just expired": lambda token: resign(token, SECRET, exp=int(time.time()) - 10),
    "other audience": lambda token: resign(token, SECRET, aud="download"),
}


def issued_csrf_token(reply):
    cookie = SimpleCookie(reply.headers["Set-Cookie"])["DSPACE-XSRF-COOKIE"]
    assert cookie.value == reply.headers["DSPACE-XSRF-TOKEN"]
    assert (cookie["httponly"], cookie["samesite"], cookie["path"]) == (True, "Lax", "/server")
    return cookie.value


def test_the_root_is_public_hal(site):
    reply = site.anonymous().get(site.api_url).expect(200)

    root = reply.json()
    assert reply.headers["Content-Type"] == "application/hal+json;charset=UTF-8"
    assert root["type"] == "root"
    assert root["dspaceServer"] == f"{site.api_server.url}/server"
    assert root["dspaceVersion"].startswith("DSpace ")
    assert all(isinstance(root[key], str) for key in ("dspaceUI", "dspaceName"))
    assert root["_links"]["self"] == {"href": site.api_url}
    assert root["_links"]["authn"] == {"href": f"{site.api_url}/authn"}
    assert root["_links"]["workspaceitems"] == {"href": site.api_url + DRAFTS}
    assert issued_csrf_token(reply)


def test_unknown_routes_and_methods_get_an_error_body(depositor):
    assert_api_error(depositor.api.get("/nothing/here"), 404)
    assert_api_error(depositor.api.get("/authn/login"), 405)
    assert_api_error(depositor.api.get("/authn/logout"), 405)


def test_each_csrf_token_is_new(site):
    replies = [site.anonymous().get("/security/csrf").expect(204) for _ in range(2)]

    assert issued_csrf_token(replies[0]) != issued_csrf_token(replies[1])


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"Cookie": None, "X-XSRF-TOKEN": None}, id="neither"),
        pytest.param({"Cookie": None}, id="no cookie"),
        pytest.param({"X-XSRF-TOKEN": None}, id="no header"),
        pytest.param({"X-XSRF-TOKEN": "another"}, id="mismatch"),
        pytest.param({"Cookie": "DSPACE-XSRF-COOKIE=", "X-XSRF-TOKEN": ""}, id="both empty"),
    ],
)
def test_login_needs_the_csrf_token_twice(site, change):
    api = site.anonymous()

    reply = api.login(ADMIN_EMAIL, PASSWORD, csrf=api.csrf() | change)

    assert_api_error(reply, 403, "Invalid CSRF token")
    assert "Authorization" not in reply.headers
    assert issued_csrf_token(reply)


@pytest.mark.parametrize("path", [DRAFTS, "/nothing/here"])
def test_the_csrf_check_precedes_authentication_and_routing(site, path):
    assert_api_error(site.anonymous().request("POST", path, {}), 403, "Invalid CSRF token")


@on_smallest_and_largest
def test_login_gives_a_half_hour_token(site, depositor):
    api = site.anonymous()
    csrf = api.csrf()

    reply = api.login(depositor.email, PASSWORD, csrf).expect(200)

    scheme, token = reply.headers["Authorization"].split(" ")
    assert (scheme, reply.body) == ("Bearer", b"")
    assert issued_csrf_token(reply) != csrf["X-XSRF-TOKEN"]
    found = claims(token)
    assert found["exp"] - found["iat"] == 30 * 60
    assert (found["aud"], found["adm"], type(found["sg"])) == ("login", False, list)
    assert claims(site.admin.token)["adm"] is True


@on_smallest_and_largest
def test_wrong_credentials_all_look_alike(site, depositor):
    attempts = [
        (depositor.email, "not the password"),
        (depositor.email, ""),
        ("nobody@example.org", PASSWORD),
        ("nul\0@example.org", PASSWORD),
    ]

    replies = [site.anonymous().login(*attempt) for attempt in attempts]

    for reply in replies:
        assert_api_error(reply, 401)
        assert reply.headers["WWW-Authenticate"] == CHALLENGE
        assert "Authorization" not in reply.headers
    assert replies[0].json()["message"] == replies[2].json()["message"]


def test_login_without_credentials(site):
    api = site.anonymous()

    assert_api_error(api.request("POST", "/authn/login", headers=api.csrf()), 401)


def test_a_token_can_be_refreshed_and_the_old_one_stays_valid(site, depositor):
    reply = depositor.api.request("POST", "/authn/login", b"", depositor.api.csrf()).expect(200)

    refreshed = site.bearing(reply.headers["Authorization"].removeprefix("Bearer "))
    assert claims(refreshed.token)["eid"] == claims(depositor.token)["eid"]
    assert refreshed.api.authenticated()
    assert depositor.api.authenticated()


def test_status_of_an_anonymous_caller(site):
    reply = site.anonymous().get("/authn/status").expect(200)

    status = reply.json()
    assert (status["okay"], status["authenticated"], status["type"]) == (True, False, "status")
    assert reply.headers["WWW-Authenticate"] == CHALLENGE


@pytest.mark.parametrize("prefix", ["Bearer ", ""])
def test_status_names_the_person(site, depositor, prefix):
    headers = {"Authorization": prefix + depositor.token}

    status = site.anonymous().get("/authn/status", headers).expect(200).json()

    person = status["_embedded"]["eperson"]
    assert (status["authenticated"], status["authenticationMethod"]) == (True, "password")
    assert (person["email"], person["uuid"]) == (depositor.email, claims(depositor.token)["eid"])
    assert status["_links"]["eperson"]["href"].startswith(site.api_url)


def test_a_token_signed_with_the_secret_is_accepted(site, depositor):
    """Without this, the refusals below could come from a fault in `resign`."""
    person = site.bearing(resign(depositor.token, SECRET))

    assert person.api.authenticated()
    assert person.tus.post({"Upload-Length": 1}).status == 201


@pytest.mark.parametrize("spoil", BAD_TOKENS.values(), ids=BAD_TOKENS)
def test_a_bad_token_makes_the_caller_anonymous(site, depositor, spoil):
    caller = site.bearing(spoil(depositor.token))

    assert not caller.api.authenticated()
    assert_api_error(caller.api.request("POST", DRAFTS, {}), 403, "Invalid CSRF token")
    assert_api_error(caller.api.request("POST", DRAFTS, {}, caller.api.csrf()), 401)
    assert_tus_error(caller.tus.post({"Upload-Length": 1}), 401, "token")


def await_void_at_the_tus_server(person):
    wait_for("the token to be void", lambda: person.tus.post({"Upload-Length": 1}).status == 401)


@on_smallest_and_largest
def test_logout_voids_all_of_that_persons_tokens(site, depositor, stranger):
    elsewhere = site.sign_in(depositor.email)
    upload = depositor.tus.create(8)

    assert issued_csrf_token(depositor.api.logout().expect(204))

    for person in (depositor, elsewhere):
        assert not person.api.authenticated()
        await_void_at_the_tus_server(person)
    assert upload.patch(0, b"too late").status == 401
    assert stranger.api.authenticated()
    assert stranger.tus.post({"Upload-Length": 1}).status == 201


@on_smallest_and_largest
def test_a_login_straight_after_logout_works_and_resumes_uploads(site, depositor):
    upload = depositor.tus.create(8)
    depositor.api.logout().expect(204)

    again = site.sign_in(depositor.email)

    await_void_at_the_tus_server(depositor)
    assert again.api.authenticated()
    again.tus.at(upload.url).finish(b"resumed!")


def test_a_logout_reaches_a_tus_server_that_was_down(deploy):
    deployment = deploy(LARGEST)
    person = deployment.new_person()
    deployment.tus_server.stop()

    person.api.logout().expect(204)
    deployment.restart()

    assert not person.api.authenticated()
    await_void_at_the_tus_server(person)


def test_an_anonymous_logout_succeeds(site):
    assert site.anonymous().logout().status == 204
