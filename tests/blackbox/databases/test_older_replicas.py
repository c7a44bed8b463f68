"""What a replica from before `api_item_states` writes, beside a new one, is read rightly.

The statements here are those of such a replica: they touch no table that it does not know.
"""

import json
import uuid

import pytest

from harness.api import DRAFTS, add, error_paths, first_value, link, remove, texts, values
from harness.deployment import Layout
from harness.multipart import Part
from harness.tables import api_database
from layouts import on

pytestmark = on(Layout(), Layout(database="postgres"))

PROVENANCE = "dc.description.provenance"
NOTE = "Submitted by someone@example.org"


@pytest.fixture
def site(deploy, layout):
    """Not the shared one, as these writes leave the counts of its lists behind."""
    return deploy(layout)


@pytest.fixture
def draft(admin):
    draft = admin.create_draft()
    draft.upload(Part(b"1", "run/a"), Part(b"2", "run/b"))
    draft.describe()
    return draft


def write(site, statement):
    with api_database(site) as database:
        assert database.execute(statement).rowcount == 1


def stored(fields):
    """Metadata as an SQL literal."""
    return "'" + json.dumps({name: values(text) for name, text in fields.items()}) + "'"


def change_item(site, item, *assignments):
    changes = ", ".join([*assignments, "modified_at = modified_at + 1"])
    write(site, f"UPDATE api_items SET {changes} WHERE id = '{item['uuid']}'")


def insert_item(site, like, draft="NULL", number="NULL", handle="NULL"):
    new = uuid.uuid4()
    write(
        site,
        f"""
        INSERT INTO api_items (id, draft, number, handle, collection, submitter, metadata,
            file_count, file_metadata, last_file, last_policy, modified_at)
        SELECT '{new}', {draft}, {number}, {handle}, collection, submitter, metadata,
            0, 0, 0, 0, modified_at
        FROM api_items WHERE id = '{like["uuid"]}'
        """,
    )
    return f"/core/items/{new}"


def deposit(site, item, fields):
    published = ("draft = NULL", "number = 900", "handle = '123456789/900'")
    change_item(site, item, *published, f"metadata = {stored(fields)}")


def add_file(site, draft, fields):
    """A copy of the draft's last file, with other metadata."""
    new, item, last = str(uuid.uuid4()), draft.item(), draft.files("upload")[-1]
    same = "bundle, section, format, conditions, object_key, size, md5, sha256, created_at"
    write(
        site,
        f"""
        INSERT INTO api_bitstreams (id, place, sequence, metadata, {same})
        SELECT '{new}', last_file + 1, last_file + 1, {stored(fields)}, {same}
        FROM api_bitstreams, (SELECT last_file FROM api_items WHERE draft = {draft.id}) AS item
        WHERE id = '{last["uuid"]}'
        """,
    )
    change_item(site, item, "file_count = file_count + 1", "last_file = last_file + 1")
    return new


def edit_file(site, draft, file, fields):
    write(site, f"UPDATE api_bitstreams SET metadata = {stored(fields)} WHERE id = '{file}'")
    change_item(site, draft.item())


def untitled(file):
    return f"/sections/upload/files/{file}/metadata/dc.title"


def test_its_drafts_are_private_and_its_items_public(site, admin, draft):
    visitor, like = site.anonymous(), draft.item()

    private = insert_item(site, like, draft=900)
    public = insert_item(site, like, number=901, handle="'123456789/901'")

    visitor.get(private).expect(401)
    assert visitor.read(public)["inArchive"] is True
    inserted = admin.draft(900)
    [file] = inserted.upload(Part(b"1", "run/a"))
    assert [each["uuid"] for each in inserted.listed_files(folder="run")] == [file["uuid"]]
    visitor.get(file["url"]).expect(401)
    inserted.deposit()
    assert visitor.download(file) == b"1"


def test_its_deposit_publishes_a_draft_under_its_conditions(site, admin, draft):
    closing = add("/sections/upload/files/1/accessConditions", [{"name": "administrator"}])
    files, item = draft.change(closing)["upload"]["files"], draft.item()

    deposit(site, item, {"dc.title": "Tides"})

    visitor = site.anonymous()
    assert visitor.read(link(item))["handle"] == "123456789/900"
    assert [visitor.get(file["url"]).status for file in files] == [200, 401]
    draft.get().expect(404)
    draft.patch([]).expect(404)
    admin.get(f"{DRAFTS}/search/item?uuid={item['uuid']}").expect(204)


def test_its_files_are_found_in_their_folders(site, draft):
    def listed(folder):
        return [first_value(file, "dc.title") for file in draft.listed_files(folder=folder)]

    first = draft.listed_files(folder="run")[0]["uuid"]

    add_file(site, draft, {"dc.title": "c", "dc.source": "run/deep/c"})
    version = draft.version()
    assert listed("run") == ["a", "b", "c"]
    assert draft.version() == version

    edit_file(site, draft, first, {"dc.title": "a", "dc.source": "other/a"})
    assert (listed("run"), listed("other")) == (["b", "c"], ["a"])
    draft.patch([], {"If-Match": version}).expect(412)


def folder_sizes(client, item):
    folders = client.read(f"{link(item)}/tree")["folders"]
    return {folder["name"]: folder["fileCount"] for folder in folders}


def test_its_files_are_in_the_tree_with_no_new_version(site, admin, draft):
    first, item = draft.listed_files()[0]["uuid"], draft.item()

    add_file(site, draft, {"dc.title": "c", "dc.source": "other/c"})
    version = draft.version()
    assert folder_sizes(admin, item) == {"other": 1, "run": 2}
    assert draft.version() == version

    # The change of a new replica comes first here, while the index is stale.
    edit_file(site, draft, first, {"dc.title": "a", "dc.source": "third/a"})
    draft.report(remove("/sections/upload/files/1"))
    assert folder_sizes(admin, item) == {"other": 1, "third": 1}

    edit_file(site, draft, first, {"dc.title": "a", "dc.source": "other/a"})
    deposit(site, item, {"dc.title": "Tides"})
    version = admin.get(link(item)).headers["ETag"]
    assert folder_sizes(site.anonymous(), item) == {"other": 2}
    assert admin.get(link(item)).headers["ETag"] == version


def test_a_replica_of_format_3_leaves_an_index_that_is_made_anew(site, admin, draft):
    """Unlike the others, it keeps the item's state, and the index as far as it knows it."""
    item, added = draft.item(), add_file(site, draft, {"dc.title": "c", "dc.source": "other/c"})
    write(
        site,
        f"""
        INSERT INTO api_file_index (file, bundle, has_error, has_warning, folder)
        SELECT id, bundle, 0, 0, 'other/' FROM api_bitstreams WHERE id = '{added}'
        """,
    )
    state = f"written_at = written_at + 1, index_basis = '{'0' * 32}'"
    write(site, f"UPDATE api_item_states SET {state} WHERE item = '{item['uuid']}'")

    assert folder_sizes(admin, item) == {"other": 1, "run": 2}


def test_its_files_are_validated_for_a_reply_without_files(site, admin, draft):
    added = add_file(site, draft, {"dc.source": "c"})
    version = draft.version()

    reply = admin.get(f"{draft.path}?projection=nofiles").expect(200)

    assert (error_paths(reply.json()), reply.headers["ETag"]) == ([untitled(added)], version)


def test_its_files_are_validated_for_a_minimal_reply_and_a_deposit(site, draft):
    first = draft.listed_files()[0]["uuid"]
    assert "errors" not in draft.report()

    added = add_file(site, draft, {"dc.source": "c"})
    draft.submit().expect(422)
    assert error_paths(draft.report()) == [untitled(added)]

    edit_file(site, draft, added, {"dc.title": "c"})
    edit_file(site, draft, first, {"dc.source": "a"})
    assert error_paths(draft.report()) == [untitled(first)]

    assert "errors" not in draft.report(add(untitled(first), values("a")))
    draft.submit().expect(201)


def assert_provenance(site, item, notes):
    __tracebackhide__ = True
    [bundle] = site.anonymous().entries(link(item, "bundles"))
    for target in (link(item), f"{link(bundle)}?embed=item"):
        assert "provenance" not in site.anonymous().get(target).expect(200).text
    assert sorted(texts(site.admin.api.read(link(item))["metadata"], PROVENANCE)) == sorted(notes)


# Large metadata is loaded in another way than small.
@pytest.mark.parametrize("note", [NOTE, NOTE * 500], ids=["short", "long"])
def test_its_provenance_is_shown_once_and_only_to_administrators(site, admin, draft, note):
    item = draft.item()

    deposit(site, item, {"dc.title": "Tides", PROVENANCE: note})

    assert_provenance(site, item, [note])
    for subject in ("Tides", "Gauges"):
        admin.patch(link(item), add("/metadata/dc.subject", values(subject))).expect(200)
        assert_provenance(site, item, [note])


def test_provenance_that_it_adds_joins_that_of_a_new_deposit(site, admin, draft):
    item = draft.deposit()
    notes = texts(item["metadata"], PROVENANCE)
    assert len(notes) == 2

    change_item(site, item, f"metadata = {stored({'dc.title': 'Tides', PROVENANCE: NOTE})}")

    assert_provenance(site, item, [*notes, NOTE])
    admin.patch(link(item), add("/metadata/dc.subject", values("Tides"))).expect(200)
    assert_provenance(site, item, [*notes, NOTE])


def test_a_stage_of_a_later_release_is_not_taken_for_published(site, draft):
    [file, _], item = draft.files("upload"), draft.deposit()

    write(site, f"UPDATE api_item_states SET stage = 'withdrawn' WHERE item = '{item['uuid']}'")

    for target in (link(item), link(item, "bundles"), file["url"]):
        assert site.anonymous().get(target).status >= 400
