"""An item's files as a tree of folders."""

import hashlib
from urllib.parse import urlencode

import pytest
from drafting import CLOSED, EMBARGO, OPEN, file_path, properties, uuids

from harness.api import add, add_files, assert_api_error, first_value, link, remove, values
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


@pytest.fixture
def draft(owner):
    return owner.api.create_draft()


def upload(draft, *paths):
    """Each file has one byte more than the one before it."""
    return draft.upload(*(Part(b"x" * size, path) for size, path in enumerate(paths, 1)))


def tree_url(item, **query):
    return f"{link(item)}/tree?{urlencode(query)}"


def names(tree):
    folders = [f"{folder['name']}/" for folder in tree["folders"]]
    return folders + [first_value(file, "dc.title") for file in tree["files"]]


def restrict(file, *conditions):
    return add(f"{file_path(file)}/accessConditions", list(conditions))


def test_folders_and_then_files_are_one_list_in_natural_order(owner, draft):
    order = ["Ärger/", "run2/", "Run10/", "a2.csv", "A10.csv", "é.csv", "f.csv"]
    upload(draft, "f.csv", "Run10/x", "A10.csv", "run2/y/z", "é.csv", "Ärger/x", "a2.csv", "run2/x")
    item = draft.item()

    pages = [owner.api.read(tree_url(item, size=2))]
    while "next" in pages[-1]["_links"]:
        pages.append(owner.api.read(link(pages[-1], "next")))

    assert [names(page) for page in pages] == [order[0:2], order[2:4], order[4:6], order[6:]]
    for page in pages:
        assert (page["fileCount"], page["sizeBytes"], page["page"]["totalElements"]) == (8, 36, 7)
    run = {"name": "run2", "path": "run2", "fileCount": 2, "sizeBytes": 12, "accessConditions": []}
    assert pages[0]["folders"][1] == run
    inside = owner.api.read(tree_url(item, folder="/run2/"))
    assert (names(inside), inside["folders"][0]["path"]) == (["y/", "x"], "run2/y")
    [listed] = [file for file in draft.listed_files(folder="run2") if file["sizeBytes"] == 8]
    assert inside["files"] == [{**listed, "folder": "run2", "verified": False}]
    assert names(owner.api.read(tree_url(item, size=3, sort="id,desc"))) == order[:3:-1]


def test_nothing_is_an_empty_tree(owner, draft):
    item = draft.item()
    before = owner.api.read(tree_url(item))
    upload(draft, "run2/a")

    for tree in (before, *(owner.api.read(tree_url(item, folder=f)) for f in ("run", "Run2"))):
        assert (tree["fileCount"], tree["access"], names(tree)) == (0, [], [])


def test_files_are_grouped_by_what_their_conditions_mean(owner, draft):
    a, b, c, d, e, _ = upload(draft, "late/a", "late/b", "mixed/c", "mixed/d", "e", "f")
    described = {**EMBARGO, "description": "Until it is printed"}
    draft.change(
        restrict(a, EMBARGO, CLOSED),
        restrict(b, CLOSED, described),
        restrict(c, CLOSED),
        restrict(d, OPEN),
    )
    item = draft.item()

    tree = owner.api.read(tree_url(item))

    groups = [(g["accessConditions"], g["fileCount"], g["sizeBytes"]) for g in tree["access"]]
    assert groups == [([], 3, 15), ([CLOSED, EMBARGO], 2, 3), ([CLOSED], 1, 3)]
    assert [folder["accessConditions"] for folder in tree["folders"]] == [[CLOSED, EMBARGO], None]
    same = [owner.api.read(tree_url(item, sameAccessAs=g["example"])) for g in tree["access"]]
    assert [names(each) for each in same] == [["e", "f", "d"], ["a", "b"], ["c"]]
    narrowed = owner.api.read(tree_url(item, sameAccessAs=e["uuid"], folder="mixed"))
    assert (names(narrowed), narrowed["fileCount"]) == (["d"], 1)
    [foreign] = upload(owner.api.create_draft(), "a")
    assert names(owner.api.read(tree_url(item, sameAccessAs=foreign["uuid"]))) == []


def test_a_search_finds_folders_and_titles_but_no_former_name(owner, draft):
    *_, renamed = upload(draft, "Straße/a", "run/STRASSE.csv", "run/100%", "run/1_0", "run/secret")
    draft.change(add(f"{file_path(renamed)}/metadata/dc.title", values("plain")))
    item = draft.item()

    def found(query, **more):
        tree = owner.api.read(tree_url(item, query=query, **more))
        assert tree["fileCount"] == len(tree["files"])
        assert {group["example"] for group in tree["access"]} <= set(uuids(tree["files"]))
        return names(tree)

    assert found("strasse") == ["STRASSE.csv", "a"]
    assert found("strasse", folder="run") == ["STRASSE.csv"]
    assert [found(query) for query in ("%", "_", "n/PL", "secret", "' OR ''='")] == [
        ["100%"],
        ["1_0"],
        ["plain"],
        [],
        [],
    ]
    assert_api_error(owner.api.get(tree_url(item, query="x" * 513)), 400, "query")
    assert_api_error(owner.api.get(tree_url(item, folder="a\0")), 400, "NUL")


# Digits that do not repeat, as PostgreSQL would compress a plainer text until it fits an index.
LONG = str(7**2000)
ODD_FOLDERS = {
    "a%": "a%",
    "a_": "a_",
    "ab": "ab",
    'it\'s "so"; {now} $1': 'it\'s "so"; {now} $1',
    "back\\slash": "back/slash",
    "cafe\u0301": "caf\u00e9",
    "\x01\x02": "\x01\x02",
    "\U0010ffff": "\U0010ffff",
    f"{LONG}/x": f"{LONG}/x",
    f"{LONG}/y/z": f"{LONG}/y/z",
    f"{LONG}0": f"{LONG}0",
    f"deep/{LONG}/{LONG}/cut{LONG}": f"deep/{LONG}/{LONG}",
}


def test_every_file_is_reached_whatever_its_folder_is_called(owner, draft):
    urls = [owner.tus.upload(b"1", filename=LONG, relativePath=f"{f}/a").url for f in ODD_FOLDERS]
    draft.add(*urls).expect(200)
    item = draft.item()

    def walk(path):
        tree = owner.api.read(tree_url(item, folder=path))
        assert all(file["folder"] == path for file in tree["files"])
        found = [path] * len(tree["files"])
        for folder in tree["folders"]:
            below = walk(folder["path"])
            assert folder["fileCount"] == len(below)
            found += below
        assert tree["fileCount"] == len(found)
        return found

    assert sorted(walk("")) == sorted(ODD_FOLDERS.values())


def test_a_path_of_a_thousand_folders(owner, draft):
    deep = "d/" * 1000
    upload(draft, f"{deep}a", f"{deep}e/b", f"{deep[2:]}c")

    tree = owner.api.read(tree_url(draft.item(), folder=deep))

    assert (names(tree), tree["fileCount"]) == (["e/", "a"], 2)


def test_a_page_of_many_long_names(owner, draft):
    folders = [f"{number}{'n' * 4000}" for number in range(60)]
    upload(draft, *(f"{folder}/a" for folder in reversed(folders)))

    tree = owner.api.read(tree_url(draft.item(), size=1000))

    assert [folder["name"] for folder in tree["folders"]] == folders


def test_a_file_with_a_declared_sha256_stays_verified(site, owner, draft):
    sha256 = hashlib.sha256(b"1").hexdigest()
    checked, plain = (owner.tus.upload(b"1", filename=name).url for name in "ab")
    draft.report(add_files(checked, sha256=sha256), add_files(plain))
    item, version = draft.item(), draft.version()

    def verified(client):
        tree = client.read(tree_url(item))
        return [file["verified"] for file in tree["files"]], tree["verifiedCount"]

    assert verified(owner.api) == ([True, False], 1)
    assert draft.report(add_files(checked, sha256=sha256))["version"] == version
    assert draft.report(add_files(plain, sha256=sha256))["version"] != version
    draft.deposit()
    assert verified(site.anonymous()) == ([True, True], 2)


def test_it_has_the_items_version(owner, draft):
    [file, _] = upload(draft, "a", "b")
    url, version = tree_url(draft.item()), draft.version()

    reply = owner.api.get(url, {"If-Match": version}).expect(200)
    assert (reply.headers["ETag"], reply.json()["version"]) == (version, version)
    assert reply.json()["primary"] is None

    draft.change(add("/sections/upload/primary", file["uuid"]))
    assert_api_error(owner.api.get(url, {"If-Match": version}), 412)
    assert owner.api.read(url)["primary"] == file["uuid"]


def test_a_drafts_tree_is_private(site, outsider, draft):
    upload(draft, "run/a")

    # Nor does a wrong version tell them anything.
    for query, headers in (({}, {}), ({"query": "a"}, {"If-Match": '"1"'})):
        assert_api_error(site.anonymous().get(tree_url(draft.item(), **query), headers), 401)
        assert_api_error(outsider.api.get(tree_url(draft.item(), **query), headers), 403)


def test_a_published_tree_follows_an_administrators_changes(site, admin, draft):
    a, b, c = (f"/core/bitstreams/{file['uuid']}" for file in upload(draft, "run/a", "run/b", "c"))
    item = draft.deposit()
    [bundle] = site.anonymous().entries(link(item, "bundles"))
    source = properties(metadata={"dc.source": values("run/d")})

    admin.patch(a, add("/metadata/dc.description.provenance", values("Checked"))).expect(200)
    admin.patch(b, remove("/metadata/dc.source")).expect(200)
    admin.delete(c).expect(204)
    admin.send_parts(link(bundle, "bitstreams"), Part(b"four", "d"), source).expect(201)

    root = site.anonymous().read(tree_url(item))
    assert (names(root), root["fileCount"], root["sizeBytes"]) == (["run/", "b"], 3, 7)
    run = site.anonymous().get(tree_url(item, folder="run")).expect(200)
    assert names(run.json()) == ["a", "d"]
    assert "Checked" not in run.text
    assert "section" not in run.json()["files"][0]
    assert "Checked" in admin.get(tree_url(item, folder="run")).text
