"""Which remote URLs are contacted, and what they and the logs get to see."""

import json
import re
from urllib.parse import urlsplit

import pytest

from harness.api import assert_api_error, first_value
from harness.external import SERVICES
from harness.importing import deployments_with, refused_urls
from harness.remote_files import REMOTE, RemoteFiles, Serving, redirect

LEVELS = Serving(b"2.5 2.7 2.9")
LOCALHOST = REMOTE.url.replace("127.0.0.1", "localhost")
PROXY = RemoteFiles()
ELSEWHERE = RemoteFiles()

shared_deployments = deployments_with(
    {
        "--allow-url": [
            re.escape(REMOTE.url) + "/open/.*",
            re.escape(LOCALHOST) + r"/named/\w+/levels\.dat",
        ],
        "--allow-private-fetch": True,
        **dict.fromkeys(["HTTP_PROXY", "http_proxy", "ALL_PROXY"], PROXY.url),
        "NO_PROXY": "",
    }
)


def assert_refused_unasked(site, person, *urls):
    before = REMOTE.connections
    assert_api_error(refused_urls(site, person, *urls), 422, "not allowed|not an absolute URL")
    assert (REMOTE.connections, ELSEWHERE.connections) == (before, 0)


@pytest.mark.parametrize(
    "template",
    [
        "{base}{closed}",
        "{base}/open/..{closed}",
        "{base}/open/%2e%2E{closed}",
        "{base}/open/.%2e{closed}",
        "{base}/open/..%2F{closed}",
        "{base}/open/%252e%252e{closed}",
        "{base}/open/..\\{closed}",
        "{base}/open/.\t.{closed}",
        "{base}/OPEN/levels.dat",
        "{base}{closed}?{base}/open/a",
        "{base}{closed}#{base}/open/a",
        "{base}@{other}/open/a",
        "http://{other}/{base}/open/a",
        "{localhost}/named/a/levels.dat.bak",
        "{localhost}/named/a/levels.dat?more",
        "/open/a",
    ],
)
def test_a_url_must_match_whole_in_its_normal_form(site, owner, template):
    url = template.format(
        base=REMOTE.url,
        localhost=LOCALHOST,
        closed=urlsplit(REMOTE.offer(LEVELS, under="closed")).path,
        other=urlsplit(ELSEWHERE.url).netloc,
    )
    assert_refused_unasked(site, owner, url)


def test_one_refused_url_keeps_all_from_being_contacted(site, owner):
    assert_refused_unasked(site, owner, REMOTE.offer(LEVELS), REMOTE.offer(LEVELS, under="closed"))


def test_a_url_is_fetched_in_its_normal_form(owner):
    path = urlsplit(REMOTE.offer(LEVELS, under="named")).path
    host = urlsplit(LOCALHOST).netloc.upper()
    file = owner.api.create_draft().attach(f"HTTP://user:word@{host}/x/%2E%2e/.{path}#part")
    [sent] = REMOTE.asked(REMOTE.url + path)
    assert (owner.api.download(file), first_value(file, "dc.source")) == (LEVELS.content, path)
    assert sent["Authorization"] is None


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_allowed_redirects_are_followed(owner, status):
    target = urlsplit(REMOTE.offer(LEVELS)).path
    url = REMOTE.offer(redirect(REMOTE.offer(redirect(target, status)), status))
    file = owner.api.create_draft().attach(url)
    assert owner.api.download(file) == LEVELS.content
    assert first_value(file, "dc.source") == urlsplit(url).path


@pytest.mark.parametrize("way", ["direct", "second hop", "dots", "other server", "on resuming"])
def test_every_redirect_is_checked(site, owner, way):
    closed = REMOTE.offer(LEVELS, under="closed")
    script = {
        "direct": [redirect(closed)],
        "second hop": [redirect(REMOTE.offer(redirect(closed)))],
        "dots": [redirect(f"/open/%2e%2e{urlsplit(closed).path}")],
        "other server": [redirect(ELSEWHERE.offer(LEVELS))],
        "on resuming": [Serving(LEVELS.content, cut=4), redirect(closed)],
    }[way]
    assert_api_error(refused_urls(site, owner, REMOTE.offer(*script)), 422, "redirect.*not allowed")
    assert (REMOTE.asked(closed), ELSEWHERE.connections) == ([], 0)


def test_a_circle_of_redirects_ends(site, owner):
    url = REMOTE.offer(redirect("levels.dat"))
    assert_api_error(refused_urls(site, owner, url), 422, "redirects more than")


def test_no_proxy_is_used_and_no_token_is_passed_on(owner):
    url = REMOTE.offer(Serving(LEVELS.content, cut=4), LEVELS)
    draft = owner.api.create_draft()
    operation = {"op": "add", "path": "/sections/tusupload/files", "value": [{"file-url": url}]}
    draft.patch([operation], owner.api.csrf()).expect(200)
    assert (len(REMOTE.asked(url)), PROXY.connections) == (2, 0)
    for sent in REMOTE.asked(url):
        assert owner.token not in str(sent)
        assert not {"authorization", "cookie", "x-xsrf-token"} & set(map(str.lower, sent))
        assert sent["User-Agent"].startswith("Accession/")


def test_a_query_is_sent_but_neither_stored_nor_logged(site, owner):
    query = "?signature=q7Zk%2Bproof&expires=9"
    good = REMOTE.offer(LEVELS)
    draft = owner.api.create_draft()
    draft.attach(good + query)
    assert REMOTE.requests[-1][0] == urlsplit(good).path + query
    draft.attach(REMOTE.offer(redirect(good + query)))

    failing = [
        REMOTE.offer(Serving(status=403)),
        REMOTE.offer(Serving(status=500)),
        REMOTE.offer(Serving(b"abc", cut=1, etag=None)),
        REMOTE.offer(Serving(b"abc", headers={"Content-Length": "some"})),
        REMOTE.offer(LEVELS, under="closed"),
        REMOTE.offer(redirect(f"/closed/a{query}")),
    ]
    replies = [draft.add(url + query).expect(422, 502).text for url in failing]
    stored = [path.read_bytes() for path in (site.directory / "data").glob("*") if path.is_file()]
    assert any(urlsplit(good).path.encode() in content for content in stored)
    assert not any(b"q7Zk" in content for content in stored)
    assert "q7Zk" not in json.dumps([replies, draft.read(), site.api_server.stderr])


def test_strangers_cannot_make_the_server_fetch(site, owner, outsider):
    url, draft = REMOTE.offer(LEVELS), owner.api.create_draft()
    outsider.api.draft(draft.id).add(url).expect(403)
    site.anonymous().draft(draft.id).add(url).expect(401, 403)
    assert REMOTE.asked(url) == []


def test_without_patterns_nothing_is_fetched(deploy, tmp_path):
    site = deploy(settings={**SERVICES.settings(tmp_path), "--allow-private-fetch": True})
    assert_refused_unasked(site, site.admin, REMOTE.offer(LEVELS))


def test_loopback_is_refused_unless_it_is_allowed(deploy, tmp_path):
    site = deploy(settings={**SERVICES.settings(tmp_path), "--allow-url": ".*"})
    url, before = REMOTE.offer(LEVELS), REMOTE.connections
    for host in ["127.0.0.1", "localhost", "LOCALHOST", "2130706433", "[::ffff:127.0.0.1]"]:
        reply = refused_urls(site, site.admin, url.replace("127.0.0.1", host))
        assert_api_error(reply, 422, "--allow-private-fetch")
    assert REMOTE.connections == before

    private = tmp_path / "private.txt"
    private.write_text("private-words")
    assert_refused_unasked(site, site.admin, private.as_uri())
