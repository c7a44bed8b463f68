"""Accounts, passwords, and what ends a person's tokens."""

import contextlib
import re
from urllib.parse import urlencode

import pytest

from harness.api import add, assert_api_error, link, replace, texts, values
from harness.commands import run_command
from harness.deployment import ADMIN_EMAIL, PASSWORD, Layout
from harness.directory import account, find_group, join, new_group, unique
from harness.tables import api_database
from harness.wait import wait_for
from harness.wire import Exchange
from layouts import on_smallest_and_largest

PEOPLE = "/eperson/epersons"
NEW_PASSWORD = "another pass phrase, ü & ="
VOIDING = {
    "new password": add("/password", {"new_password": NEW_PASSWORD}),
    "disabled login": replace("/canLogIn", False),
}


def new_email():
    return f"{unique('reader')}@example.org"


def await_void(person, upload):
    assert not person.api.authenticated()
    wait_for("the tus server to refuse the token", lambda: upload.head().status == 401)
    person.tus.post({"Upload-Length": 1}).expect(401)


@on_smallest_and_largest
def test_a_new_person(site, admin):
    email, names = new_email(), {"eperson.lastname": values("Reading Room")}
    sent = {"email": email, "password": PASSWORD, "canLogIn": True, "metadata": names}

    person = admin.create(PEOPLE, sent)

    assert (person["type"], person["email"], person["name"]) == ("eperson", email, email)
    assert person["canLogIn"] is person["canLogin"] is True
    assert set(person) >= {"netid", "requireCertificate", "selfRegistered", "handle"}
    assert person["lastActive"]
    assert texts(person["metadata"], "eperson.lastname") == ["Reading Room"]
    assert not re.search("password|argon", str(person), re.IGNORECASE)
    assert account(site.sign_in(email.upper()))["uuid"] == person["uuid"]
    assert admin.read(f"{PEOPLE}/search/byEmail?email={email}")["uuid"] == person["uuid"]
    admin.get(f"{PEOPLE}/search/byEmail?email={new_email()}").expect(204)
    with api_database(site) as database:
        query = f"SELECT password_hash FROM api_people WHERE email = '{email}'"
        assert database.execute(query).fetchone()[0].startswith("$argon2")


@on_smallest_and_largest
def test_people_who_cannot_be_created(admin, owner):
    before = admin.read(PEOPLE)["page"]
    emails = [None, "", "no-at-sign", "a\0@example.org", 7, "e" * 243 + "@example.org"]

    for email in [*emails, owner.email.upper()]:
        assert_api_error(admin.request("POST", PEOPLE, {"email": email}), 422, "e-?mail")
    for password in ("7 chars", "p" * 1025, "with a \0 in it", 12345678):
        body = {"email": new_email(), "password": password}
        assert_api_error(admin.request("POST", PEOPLE, body), 422, "password")

    assert admin.read(PEOPLE)["page"] == before


@on_smallest_and_largest
def test_a_person_without_a_password_cannot_sign_in(site, admin):
    person = admin.create(PEOPLE, {"email": new_email(), "canLogIn": True})

    for password in ("", PASSWORD, "\0"):
        assert_api_error(site.anonymous().login(person["email"], password), 401)
    site.anonymous().login("\0", PASSWORD).expect(400, 401)


@on_smallest_and_largest
def test_changing_ones_own_password_needs_the_current_one(site, depositor):
    def change(**fields):
        return depositor.api.patch(url, add("/password", {"new_password": NEW_PASSWORD, **fields}))

    url, upload = link(account(depositor)), depositor.tus.create(5)
    assert_api_error(change(), 403, "password")
    assert_api_error(change(current_password="not the password"), 403, "password")

    change(current_password=PASSWORD).expect(200)

    await_void(depositor, upload)
    site.anonymous().login(depositor.email, PASSWORD).expect(401)
    site.sign_in(depositor.email, NEW_PASSWORD).tus.at(upload.url).finish(b"12345")


@on_smallest_and_largest
def test_what_a_person_may_change_and_what_only_an_administrator(site, admin, depositor, owner):
    url, email = link(account(depositor)), new_email()
    rename = add("/metadata/eperson.lastname", values("Map Room"))

    for operation in (replace("/canLogIn", False), replace("/email", email)):
        assert_api_error(depositor.api.patch(url, rename, operation), 403)
    for operation in (replace("/canLogIn", "perhaps"), replace("/email", owner.email)):
        assert_api_error(admin.patch(url, rename, operation), 422)
    assert account(depositor)["metadata"] == {}
    depositor.api.patch(url, rename).expect(200)
    admin.patch(url, replace("/email", email)).expect(200)

    assert texts(account(site.sign_in(email))["metadata"], "eperson.lastname") == ["Map Room"]


@on_smallest_and_largest
def test_a_disabled_person_stays_out_until_enabled(site, admin, depositor):
    url, upload = link(account(depositor)), depositor.tus.create(5)

    assert admin.patch(url, replace("/canLogIn", "false")).expect(200).json()["canLogIn"] is False

    await_void(depositor, upload)
    assert_api_error(site.anonymous().login(depositor.email, PASSWORD), 401)
    admin.patch(url, replace("/canLogIn", True)).expect(200)
    site.sign_in(depositor.email).tus.at(upload.url).finish(b"12345")
    await_void(depositor, upload)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_voided_tokens_reach_a_tus_server_that_was_down(deploy, database):
    site = deploy(Layout("folder", database, "apart"))
    people = [site.new_person() for _ in VOIDING]
    uploads = [person.tus.create(5) for person in people]
    site.tus_server.stop()

    for person, operation in zip(people, VOIDING.values(), strict=True):
        site.admin.api.patch(link(account(person)), operation).expect(200)
    site.restart()

    for person, upload in zip(people, uploads, strict=True):
        await_void(person, upload)


@on_smallest_and_largest
def test_administrators_come_and_go_but_one_remains(deploy, layout):
    site = deploy(layout)
    admin, person = site.admin.api, site.new_person()
    administrators, deputies = find_group(admin, "Administrator"), new_group(admin)
    me, others_upload = account(site.admin), site.admin.tus.create(5)
    resign = f"{link(administrators, 'epersons')}/{me['uuid']}"

    assert_api_error(admin.delete(resign), 422, "administrator")
    assert_api_error(admin.patch(link(me), replace("/canLogIn", False)), 422, "administrator")

    join(admin, administrators, deputies)
    join(admin, deputies, account(person))
    promoted = site.sign_in(person.email)
    promoted.api.read(PEOPLE)
    promoted.tus.at(others_upload.url).head().expect(200)

    admin.delete(link(deputies)).expect(204)
    promoted.api.get(PEOPLE).expect(401, 403)
    wait_for("the tus server", lambda: promoted.tus.at(others_upload.url).head().status != 200)


@on_smallest_and_largest
def test_repeated_wrong_passwords_queue_up_and_are_then_turned_away(deploy, layout):
    site = deploy(layout)
    person, public = site.new_person(), site.anonymous()
    headers = {**public.csrf(), "Content-Type": "application/x-www-form-urlencoded"}

    def guess(email):
        form = urlencode({"user": email, "password": "a wrong guess"}).encode()
        url = f"{site.api_url}/authn/login"
        exchange = Exchange("POST", url, {**headers, "Content-Length": len(form)})
        exchange.send(form)
        return exchange

    # An address that nobody has is treated alike, or the delay would tell who has an account.
    emails = [person.email, "nobody@example.org"]
    assert [guess(email).reply().status for email in emails * 3] == [401] * 6
    with contextlib.ExitStack() as stack:
        queues = [[stack.enter_context(guess(email)) for _ in range(8)] for email in emails]
        assert site.sign_in(ADMIN_EMAIL).api.authenticated()

        for queue in queues:
            replies = [exchange.reply().expect(401, 429) for exchange in queue]
            refusal = max(replies, key=lambda reply: reply.status)
            assert_api_error(refusal, 429)
            assert int(refusal.headers["Retry-After"]) > 0


@on_smallest_and_largest
def test_the_right_password_still_works_after_wrong_ones(site, depositor):
    for _ in range(4):
        site.anonymous().login(depositor.email, "a wrong guess").expect(401)

    assert site.sign_in(depositor.email).api.authenticated()


@on_smallest_and_largest
def test_reset_password_lets_a_locked_out_person_back_in(site, admin, depositor):
    upload, url = depositor.tus.create(5), link(account(depositor))

    printed = run_command(site.api_server, "reset-password", depositor.email).stdout

    await_void(depositor, upload)
    [password] = re.findall(r"^Password: (\S+)$", printed, re.MULTILINE)
    assert site.sign_in(depositor.email, password).api.authenticated()
    admin.patch(url, replace("/canLogIn", False)).expect(200)
    arguments = ["reset-password", depositor.email.upper(), "--password-stdin"]
    given = run_command(site.api_server, *arguments, stdin=f"{NEW_PASSWORD}\n")
    assert (given.returncode, NEW_PASSWORD in given.stdout + given.stderr) == (0, False)
    assert site.sign_in(depositor.email, NEW_PASSWORD).api.authenticated()


@on_smallest_and_largest
def test_reset_password_says_why_it_fails(site, owner):
    unknown = run_command(site.api_server, "reset-password", "nobody@example.org")
    short = run_command(
        site.api_server, "reset-password", owner.email, "--password-stdin", stdin="x"
    )

    assert (unknown.returncode, "nobody@example.org" in unknown.stderr) == (1, True)
    assert (short.returncode, "characters" in short.stderr) == (1, True)
    assert owner.api.authenticated()
