"""Items at their limits, replies that are read slowly, and changes that meet."""

import http.client
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from drafting import CLOSED, OPEN, bundle_uploads, file_path, uuids

from harness import MIB
from harness.api import (
    DEFAULT_CONDITIONS,
    MINIMAL,
    PAGE_TWO,
    add,
    add_files,
    assert_api_error,
    error_paths,
    first_value,
    link,
    move,
    remove,
    texts,
    values,
)
from harness.deployment import Layout
from harness.multipart import Part
from harness.tables import api_database
from harness.wait import wait_for
from harness.wire import Exchange, bearer
from layouts import on, on_smallest_and_largest

# Thousands of files are quicker to write to a folder.
on_both_databases = on(Layout(), Layout(database="postgres"))
on_postgresql = on(Layout(database="postgres"))

CC_BY = "https://creativecommons.org/licenses/by/4.0/"


def fill(api, draft, names):
    """Send a file for each name, and return the minimal reply."""
    parts = (Part(b"1", name) for name in names)
    return api.send_parts(draft.path, *parts, headers=MINIMAL).expect(201).json()


@on_smallest_and_largest
def test_a_full_draft_gets_its_licences_and_is_deposited(site, owner):
    draft = owner.api.create_draft()
    [file] = draft.upload(Part(b"1"))
    with api_database(site) as database:
        database.execute(f"UPDATE api_items SET file_count = 49999 WHERE draft = {draft.id}")
    draft.change(add("/sections/license/granted", True))
    draft.upload(Part(b"the last one"))

    draft.change(add("/sections/cclicense/uri", CC_BY))
    draft.change(add("/sections/license/granted", False), add("/sections/license/granted", True))
    owner.api.send_parts(f"{draft.path}?replaceFile={file['uuid']}", Part(b"2")).expect(201)

    assert_api_error(owner.api.send_parts(draft.path, Part(b"3")), 422, "50,?000")
    files = draft.files("upload")
    assert texts(draft.deposit()["metadata"], "dc.rights.uri") == [CC_BY]
    assert [site.anonymous().download(each) for each in files] == [b"2", b"the last one"]


@on_both_databases
def test_a_slow_reply_is_of_one_moment_or_is_cut(deploy, layout):
    site = deploy(layout, {"--memory-budget": "4MiB", "--no-fsync": True})
    api = site.admin.api
    draft = api.create_draft()
    # The reply has 14 MB, which is far more than the sockets' buffers take.
    files = fill(api, draft, (f"{n}-{'x' * 3000}" for n in range(1000)))["files"]

    def read_across(*operations):
        exchange = Exchange("GET", site.api_url + draft.path, bearer(site.admin.token))
        exchange.await_status(200)
        draft.report(*operations)
        return exchange.reply()

    before = draft.get()
    attached = read_across(
        add_files(site.admin.tus.upload(b"1").url),
        add(f"{PAGE_TWO}/dc.subject", values("Tides")),
        add("/sections/license/granted", True),
    )
    assert attached.headers["ETag"] == before.headers["ETag"] != draft.report()["version"]
    assert attached.body == before.body

    for change in (
        add(f"{file_path(files[-1])}/accessConditions", [CLOSED]),
        move(file_path(files[-1]), file_path(files[0])),
        remove(file_path(files[-2])),
    ):
        with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
            read_across(change)
    assert uuids(draft.listed_files(size=2)) == uuids([files[-1], files[0]])


@on_both_databases
def test_patches_at_once_each_get_the_draft_as_they_left_it(deploy, layout):
    site = deploy(layout, {"--memory-budget": "4MiB", "--no-fsync": True})
    api, names = site.admin.api, [f"new-{n}" for n in range(16)]
    draft = api.create_draft()
    earlier = [Part(b"1", f"old-{n}", "tusupload") for n in range(200)]
    api.send_parts(draft.path, *earlier, headers=MINIMAL).expect(201)
    urls = [site.admin.tus.upload(b"1", filename=name).url for name in names]

    with ThreadPoolExecutor(len(urls)) as pool:
        replies = list(pool.map(draft.add, urls))

    final = draft.files()
    assert len(final) == 216
    for name, reply in zip(names, replies, strict=True):
        shown = reply.expect(200).json()["sections"]["tusupload"]["files"]
        assert first_value(shown[-1], "dc.title") == name
        assert shown == final[: len(shown)]


@on_postgresql
def test_two_patches_that_swap_shared_files_do_not_deadlock(owner):
    drafts = [owner.api.create_draft() for _ in range(2)]
    contents = [[b"%d-%d" % (side, n) for n in range(5)] for side in range(2)]
    urls = [[owner.tus.upload(data).url for data in side] for side in contents]
    for draft, own in zip(drafts, urls, strict=True):
        draft.add(*own).expect(200)

    def exchange_for(draft, others):
        return draft.patch([*[remove("/sections/tusupload/files/0")] * 5, add_files(*others)])

    with ThreadPoolExecutor(2) as pool:
        for _ in range(15):
            urls.reverse()
            for reply in pool.map(exchange_for, drafts, urls):
                reply.expect(200)

    held = [[owner.api.download(file) for file in draft.files()] for draft in drafts]
    assert held == contents[::-1]


@on_postgresql
@pytest.mark.parametrize("locked", [1, 14], ids=["one item", "an item each"])
def test_patches_that_wait_for_a_lock_hold_nobody_else_up(site, owner, outsider, locked):
    drafts = [owner.api.create_draft() for _ in range(locked)]
    other = outsider.api.create_draft()

    def begin_patch(number):
        body = json.dumps([add(f"{PAGE_TWO}/dc.subject/-", {"value": str(number)})]).encode()
        headers = {"Content-Type": "application/json", "Content-Length": len(body)}
        url = site.api_url + drafts[number % locked].path
        exchange = Exchange("PATCH", url, {**bearer(owner.token), **headers})
        exchange.send(body)
        exchange.await_delivery()
        return exchange

    with api_database(site) as holder, api_database(site) as observer:
        with holder.transaction():
            ids = [draft.id for draft in drafts]
            holder.execute("SELECT 1 FROM api_items WHERE draft = ANY(%s) FOR UPDATE", [ids])
            waiting = [begin_patch(number) for number in range(14)]
            blocked = "SELECT 1 FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
            pid = holder.info.backend_pid
            wait_for("a patch to wait", lambda: observer.execute(blocked, [pid]).fetchall())

            other.attach(outsider.tus.upload(b"1").url)
            other.deposit()
            assert drafts[0].read()["sections"]["traditional-page2"] == {}

        assert [exchange.reply().status for exchange in waiting] == [200] * 14
    subjects = [text for draft in drafts for text in texts(draft.item()["metadata"], "dc.subject")]
    assert sorted(map(int, subjects)) == list(range(14))


@on_both_databases
def test_long_names_are_bounded_in_a_request_and_in_the_provenance(deploy, layout):
    site = deploy(layout, {"--no-fsync": True})
    api, name = site.admin.api, "x" * 200_000
    draft = api.create_draft()
    draft.describe()

    refused = api.send_parts(draft.path, *[Part(b"1", name)] * 90)
    assert_api_error(refused, 413, f"names.*{16 * MIB}")
    assert draft.listed_files() == []

    for _ in range(2):
        fill(api, draft, [name] * 22)
    item = draft.submit().expect(201).headers["Location"]

    submitted, published = texts(api.read(item)["metadata"], "dc.description.provenance")
    for lines in (submitted.splitlines(), published.splitlines()):
        assert (lines[1], len(lines), lines[-1]) == ("No. of bitstreams: 44", 44, "and 3 more")
    assert len(site.anonymous().get(item).expect(200).body) < 4000


@on_smallest_and_largest
def test_the_metadata_of_an_items_bundles_is_bounded_in_all(owner):
    draft = owner.api.create_draft()
    bundles = link(draft.item(), "bundles")

    def described(name, kib):
        return {"name": name, "metadata": {"dc.description": values("x" * kib * 1024)}}

    owner.api.create(bundles, described("ONE", 200))
    second = owner.api.create(bundles, described("TWO", 50))
    before = draft.bundles()
    more = add("/metadata/dc.subject", values("x" * 10 * 1024))

    assert_api_error(owner.api.request("POST", bundles, described("THREE", 10)), 422, "262,?144")
    assert_api_error(owner.api.patch(link(second), more), 422, "262,?144")
    assert draft.bundles() == before
    draft.delete().expect(204)


@on_both_databases
def test_findings_and_embeds_are_bounded_on_many_files(deploy, layout, tmp_path):
    config = tmp_path / "accession.toml"
    field = 'metadata = "dc.description"\nlabel = "Description"\nrequired = true'
    config.write_text(f"[[forms.bitstream-metadata.fields]]\n{field}")
    site = deploy(layout, {"--config": config, "--no-fsync": True})
    api = site.admin.api
    draft = api.create_draft()
    draft.describe()
    draft.change(add(DEFAULT_CONDITIONS, [OPEN, CLOSED]))

    report = fill(api, draft, map(str, range(1010)))

    whole = draft.read()
    assert (len(error_paths(report)), len(report["warnings"])) == (10, 1)
    assert len(api.read(f"{draft.path}?projection=nofiles")["warnings"]) == 10
    assert (len(error_paths(whole)), len(whole["warnings"])) == (1000, 1000)
    assert len(draft.submit().expect(422).body) < 4000
    assert len(draft.listed_files()) == 20
    assert len(draft.listed_files(size=5000)) == 1000

    page = f"{bundle_uploads(draft)}?size=1000"
    assert all("format" in file["_embedded"] for file in api.entries(f"{page}&embed=format"))
    # Few resources, but a count of the bundle's files for each.
    nested = f"{page}&embed=bundle/bitstreams&embed.size=bundle/bitstreams=1"
    assert_api_error(api.get(nested), 400, "3,?000 look-ups")
