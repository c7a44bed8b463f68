"""A remote file arrives whole, under its name, or not at all."""

import re
import threading
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from harness import KIB, MIB
from harness.api import (
    add_files,
    assert_api_error,
    condition_names,
    first_value,
    recorded_digests,
    remove,
)
from harness.external import SERVICES
from harness.importing import deployments_with, refused_urls
from harness.payload import Digests, payload
from harness.ports import HOST, reserve_port
from harness.remote_files import MODIFIED, REMOTE, Serving
from harness.wait import PATIENCE, wait_for
from layouts import TUS_FOLDER, on_smallest_and_largest

LIMIT = 20 * MIB
WHOLE = Serving(payload(300 * KIB))
CUT = replace(WHOLE, cut=100 * KIB)
OTHER = Serving(payload(300 * KIB, seed=1), etag='"two"')
DATED = {"etag": None, "headers": {"Last-Modified": MODIFIED}}

FETCHING = {"--allow-url": r"http://127\.0\.0\.1:\d+/.*", "--allow-private-fetch": True}

shared_deployments = deployments_with({**FETCHING, "--max-size": str(LIMIT)})


def assert_arrives(person, url, content):
    file = person.api.create_draft().attach(url)
    assert recorded_digests(file) == person.api.download_digests(file) == Digests.of(content)
    assert file["checkSum"]["value"] == Digests.of(content).md5


@on_smallest_and_largest
@pytest.mark.parametrize("framing", ["length", "chunks", "close"])
@pytest.mark.parametrize("size", [0, 300 * KIB])
def test_a_file_arrives_with_both_digests(owner, framing, size):
    assert_arrives(owner, REMOTE.offer(Serving(payload(size), framing=framing)), payload(size))


@on_smallest_and_largest
def test_a_file_at_the_limit_arrives_through_a_break(owner):
    whole = Serving(payload(LIMIT))
    assert_arrives(owner, REMOTE.offer(replace(whole, cut=17 * MIB + 1), whole), whole.content)


@on_smallest_and_largest
def test_a_file_that_the_same_patch_removes_is_freed(deploy, layout):
    deployment = deploy(layout, FETCHING)
    draft = deployment.new_person().api.create_draft()

    both = add_files(REMOTE.offer(WHOLE), REMOTE.offer(OTHER))
    draft.change(both, remove("/sections/tusupload/files/0"))

    deployment.store.await_exactly(OTHER.content)


@on_smallest_and_largest
def test_a_repeat_leaves_no_open_copy(deploy, layout):
    deployment = deploy(layout, FETCHING)
    draft = deployment.new_person().api.create_draft()
    url = REMOTE.offer(WHOLE)

    draft.change(add_files(url))
    draft.change(add_files(url, accessConditions=[{"name": "administrator"}]))
    draft.change(add_files(f"{url}?signature=fresh"))

    assert [condition_names(file) for file in draft.listed_files()] == [["administrator"]]
    other = add_files(url, accessConditions=[{"name": "openaccess"}])
    assert_api_error(draft.patch([other]), 422, "attached already")
    deployment.store.await_exactly(WHOLE.content)


def test_a_url_that_now_has_other_bytes_is_another_file(owner):
    draft, url = owner.api.create_draft(), REMOTE.offer(WHOLE, OTHER)

    draft.change(add_files(url))
    draft.change(add_files(url))

    expected = [Digests.of(each.content) for each in (WHOLE, OTHER)]
    assert [recorded_digests(file) for file in draft.listed_files()] == expected


@pytest.mark.parametrize("etag", ['"one"', None])
def test_a_server_with_neither_lengths_nor_ranges_will_do(owner, etag):
    url = REMOTE.offer(replace(WHOLE, framing="close", ranges=False, etag=etag))
    assert_arrives(owner, url, WHOLE.content)


def test_another_tus_servers_upload_is_fetched(deploy, owner):
    upload = deploy(TUS_FOLDER).tus.upload(WHOLE.content)
    assert_arrives(owner, upload.url, WHOLE.content)


@pytest.mark.parametrize(
    ("name", "disposition", "title"),
    [
        ("logo.svg", None, "logo.svg"),
        ("mar%C3%A9es%20a+b.csv", None, "marées a+b.csv"),
        ("logo.svg", "inline", "logo.svg"),
        ("logo.svg", 'attachment; filename=""', "logo.svg"),
        ("get", "attachment; filename=levels.csv", "levels.csv"),
        ("get", r'Attachment; FILENAME="a; \"b\".csv"', 'a; "b".csv'),
        ("get", "attachment; filename=a.csv; filename*=UTF-8''mar%C3%A9es.csv", "marées.csv"),
        ("get", "attachment; filename*=iso-8859-1'fr'mar%E9es.csv", "marées.csv"),
        ("get", 'attachment; filename="marées.csv"', "marées.csv"),
        ("get", 'attachment; filename="../up/levels.csv"', "levels.csv"),
    ],
)
def test_the_title_and_the_source(owner, name, disposition, title):
    headers = {"Content-Disposition": disposition} if disposition else {}
    url = REMOTE.offer(Serving(b"1", headers=headers), name=name)
    file = owner.api.create_draft().attach(f"{url}?v=2")
    assert first_value(file, "dc.title") == title
    assert first_value(file, "dc.source") == urlsplit(url).path


@pytest.mark.parametrize("name", ["", "a%00b", "%FF%FE", "%20"])
def test_an_odd_path_still_gives_a_title(owner, name):
    file = owner.api.create_draft().attach(REMOTE.offer(WHOLE, name=name))
    assert first_value(file, "dc.title").strip()
    assert first_value(file, "dc.title").isprintable()


@on_smallest_and_largest
@pytest.mark.parametrize(
    "serving",
    [
        replace(WHOLE, headers={"Content-Length": str(LIMIT + 1)}),
        Serving(bytes(LIMIT + 1), framing="chunks"),
        replace(WHOLE, framing="close", endless=True),
        replace(WHOLE, framing="chunks", endless=True, headers={"Content-Length": "10"}),
    ],
    ids=["declared", "one byte over", "no length", "false length"],
)
def test_the_size_limit_holds(site, owner, serving):
    assert_api_error(refused_urls(site, owner, REMOTE.offer(serving)), 422, str(LIMIT))


@on_smallest_and_largest
@pytest.mark.parametrize("framing", ["length", "chunks", "close"])
def test_a_broken_transfer_is_resumed(owner, framing):
    cut = replace(CUT, framing=framing)
    url = REMOTE.offer(cut, cut, WHOLE)
    assert_arrives(owner, url, WHOLE.content)
    assert [(sent["Range"], sent["If-Range"]) for sent in REMOTE.asked(url)] == [
        (None, None),
        (f"bytes={100 * KIB}-", WHOLE.etag),
        (f"bytes={200 * KIB}-", WHOLE.etag),
    ]


def test_a_date_stands_in_for_a_weak_tag(owner):
    weak = DATED | {"etag": 'W/"one"'}
    url = REMOTE.offer(replace(CUT, **weak), replace(WHOLE, **weak))
    assert_arrives(owner, url, WHOLE.content)
    assert REMOTE.asked(url)[1]["If-Range"] == MODIFIED


@pytest.mark.parametrize(
    "script",
    [
        [CUT, replace(WHOLE, ranges=False)],
        [CUT, Serving(status=503), WHOLE],
        [replace(WHOLE, cut=0), WHOLE],
        [replace(WHOLE, cut=20 * KIB)],
        [replace(WHOLE, framing="chunks", cut=300 * KIB), WHOLE],
        [replace(CUT, framing="close"), replace(CUT, framing="close", cut=0), WHOLE],
    ],
    ids=["starts over", "busy", "no byte", "many breaks", "no last chunk", "empty resumption"],
)
def test_other_breaks_are_overcome(owner, script):
    assert_arrives(owner, REMOTE.offer(*script), WHOLE.content)


@on_smallest_and_largest
@pytest.mark.parametrize(
    "script",
    [
        [replace(CUT, etag=None), replace(OTHER, etag=None)],
        [replace(CUT, etag=None, framing="chunks")],
        [CUT, OTHER],
        [CUT, replace(OTHER, obeys_if_range=False)],
        [CUT, Serving(payload(200 * KIB))],
        [replace(CUT, framing="close"), OTHER],
        [replace(CUT, **DATED), replace(OTHER, etag=None)],
        [CUT, replace(WHOLE, headers={"Content-Range": f"bytes 200000-307199/{300 * KIB}"})],
    ],
    ids=[
        "no validator",
        "no last chunk",
        "changed",
        "If-Range ignored",
        "shrunk",
        "changed without a length",
        "date gone",
        "wrong place",
    ],
)
def test_a_short_or_changed_file_is_an_error(site, owner, script):
    reply = refused_urls(site, owner, REMOTE.offer(*script))
    assert_api_error(reply, 502, "short|changed|wrong place")


@pytest.mark.parametrize(
    "script",
    [
        [CUT, Serving(status=404)],
        [replace(WHOLE, headers={"Content-Length": str(400 * KIB)})],
        [replace(CUT, framing="close", ranges=False), replace(CUT, framing="chunks", cut=0)],
    ],
    ids=["gone", "declared too long", "never any more"],
)
def test_resuming_in_vain_ends(site, owner, script):
    assert_api_error(refused_urls(site, owner, REMOTE.offer(*script)), 502, "short")


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [(401, 422), (403, 422), (404, 422), (500, 502), (503, 502), (204, 502), (206, 502)],
)
def test_only_a_200_is_a_file(site, owner, theirs, ours):
    url = REMOTE.offer(Serving(b"" if theirs == 204 else b"a page", status=theirs))
    assert_api_error(refused_urls(site, owner, url), ours, f"{re.escape(url)}.*{theirs}")


def test_a_server_that_is_down(site, owner):
    url = f"http://{HOST}:{reserve_port()}/levels.dat"
    reply = refused_urls(site, owner, f"{url}?signature=q7Zk")
    assert_api_error(reply, 502, re.escape(url))
    assert "q7Zk" not in reply.text + site.api_server.stderr


@on_smallest_and_largest
def test_urls_are_fetched_side_by_side_and_listed_in_order(owner):
    # No file ends until all four have begun.
    together = threading.Barrier(4, timeout=PATIENCE / 2)
    contents = [payload(200 * KIB, seed) for seed in range(4)]
    urls = [REMOTE.offer(Serving(each, etag=None, midway=together.wait)) for each in contents]
    upload = owner.tus.upload(b"our own")
    draft = owner.api.create_draft()
    draft.patch([add_files(urls[0], upload.url, *urls[1:3]), add_files(urls[3])]).expect(200)
    expected = [contents[0], b"our own", *contents[1:]]
    assert [owner.api.download(file) for file in draft.files()] == expected


@on_smallest_and_largest
def test_one_failure_undoes_finished_and_running_transfers(site, owner):
    keys, sent, over = set(site.store.sizes()), threading.Event(), threading.Event()

    def await_the_others():
        sent.wait(PATIENCE)
        wait_for("the first file", lambda: any(map(is_new_object, site.store.sizes())))

    def is_new_object(key):
        return key not in keys and key.startswith("objects/")

    def stall():
        sent.set()
        over.wait(PATIENCE)

    finished = REMOTE.offer(WHOLE)
    running = REMOTE.offer(Serving(bytes(LIMIT), midway=stall))
    failing = REMOTE.offer(Serving(status=404, midway=await_the_others), name="missing.dat")
    try:
        reply = refused_urls(site, owner, finished, running, failing)
    finally:
        over.set()
    assert_api_error(reply, 422, re.escape(failing))
    assert finished not in reply.text


@on_smallest_and_largest
def test_a_draft_deleted_in_mid_transfer_keeps_no_file(site, owner):
    draft, keys = owner.api.create_draft(), set(site.store.sizes())
    draft.add(REMOTE.offer(replace(WHOLE, midway=draft.delete))).expect(404)
    wait_for("storage to be as it was", lambda: set(site.store.sizes()) <= keys)


def test_a_silent_server_is_asked_again_and_a_sections_limit_holds(deploy, tmp_path):
    settings = {**SERVICES.settings(tmp_path), **FETCHING, "--body-timeout": "1s"}
    with settings["--config"].open("a") as config:
        config.write('[uploads.default]\nform = "bitstream-metadata"\nmax-size = "300KiB"\n')
    site, over = deploy(settings=settings), threading.Event()
    url = REMOTE.offer(replace(WHOLE, midway=lambda: over.wait(2 * PATIENCE)), WHOLE)
    try:
        assert_arrives(site.admin, url, WHOLE.content)
    finally:
        over.set()
    assert REMOTE.asked(url)[1]["Range"] == f"bytes={64 * KIB}-"

    larger = REMOTE.offer(Serving(WHOLE.content + b"!", framing="chunks"))
    assert_api_error(refused_urls(site, site.admin, larger), 422, str(300 * KIB))
