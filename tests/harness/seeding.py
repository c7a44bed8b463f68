"""Many drafts, files or uploads at once, written straight into the tables."""

import re

from harness.api import PAGE_ONE, Draft, add, values
from harness.deployment import Deployment, Person
from harness.tables import api_database, tus_database

SEEDED_CONTENT = b"time,level\n00:00,1.84\n"
# All names are of one length, so all files have the same amount of metadata.
_NAME_BASE = 1_000_000


def seed_drafts(deployment: Deployment, count: int) -> None:
    """Copy the only draft, which has no files, until there are `count` of them."""
    with api_database(deployment) as database:
        database.execute(f"""
            INSERT INTO api_items (id, draft, collection, submitter, metadata,
                file_count, file_metadata, last_file, last_policy, modified_at)
            WITH RECURSIVE numbers (n) AS (
                SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})
            SELECT '00000000-0000-4000-8000-' || CAST(100000000000 + n AS TEXT), n,
                collection, submitter, metadata, 0, 0, 0, 0, modified_at
            FROM numbers, api_items WHERE n > 1
        """)
        database.execute(f"UPDATE api_counters SET value = {count} WHERE name = 'draft-ids'")
        database.execute("DELETE FROM api_list_blocks")
        for name in ("'drafts'", "'drafts/' || submitter"):
            database.execute(f"""
                INSERT INTO api_list_blocks (list, start, size)
                SELECT {name}, draft / 1024 * 1024, COUNT(*) FROM api_items GROUP BY submitter, 2
            """)
        if deployment.layout.database != "sqlite":
            # Autovacuum would have done so while a real table grew.
            database.execute("VACUUM ANALYZE api_items")


def seeded_name(number: int) -> str:
    """The name of a seeded draft's file, counting from 1."""
    return f"gauge-{_NAME_BASE + number}.csv"


def seeded_folder(number: int) -> str:
    """The name of a seeded draft's folder, counting from 1."""
    return f"station-{_NAME_BASE + number}"


def seed_large_draft(deployment: Deployment, person: Person, count: int, folders: int = 0) -> Draft:
    """A draft that can be deposited, with `count` files, which go into the `folders` in turn.
    All but the first two are copies."""
    assert count >= 2
    draft = person.api.create_draft()
    draft.describe()
    this_draft = f"api_items WHERE draft = {draft.id}"
    with api_database(deployment) as database:
        sizes = []
        for number in (1, 2):
            described = {"filename": seeded_name(number)}
            if folders:
                folder = seeded_folder((number - 1) % folders + 1)
                described["relativePath"] = f"{folder}/{seeded_name(number)}"
            upload = person.tus.upload(SEEDED_CONTENT, **described)
            original = draft.attach(upload.url)["uuid"]
            sizes += database.execute(f"SELECT file_metadata FROM {this_draft}").fetchall()[0]
        metadata = _renumbered("metadata", seeded_name(2), "n")
        if folders:
            metadata = _renumbered(metadata, folder, f"(n - 1) % {folders} + 1")
        changed = {
            "id": _as_uuid("fresh"),
            "place": "place + n - 2",
            "sequence": "sequence + n - 2",
            "upload": "fresh",
            "metadata": metadata,
        }
        selected = database.execute("SELECT * FROM api_bitstreams LIMIT 0")
        columns = [each[0] for each in selected.description]
        # No ANALYZE follows: the planner knows as little about a real table that has just grown.
        database.execute(f"""
            INSERT INTO api_bitstreams ({", ".join(columns)})
            {_numbered_ids(deployment, count)}
            SELECT {", ".join(changed.get(name, name) for name in columns)}
            FROM numbers, api_bitstreams WHERE id = '{original}' AND n > 2
        """)
        added = count - 2
        # To the server this is an older replica's change, so its next one rebuilds the index.
        database.execute(f"""
            UPDATE api_items SET file_count = file_count + {added}, last_file = last_file + {added},
                file_metadata = file_metadata + {added * (sizes[1] - sizes[0])},
                modified_at = modified_at + 1
            WHERE draft = {draft.id}
        """)
    title = add(f"{PAGE_ONE}/dc.title", values(f"{count} tide gauges"))
    draft.patch([title], {"Prefer": "return=minimal"}).expect(200)
    return draft


def seed_uploads(deployment: Deployment, count: int) -> str:
    """Add `count` rows like the only upload's, sharing its object, and return the id of one."""
    postgres = deployment.layout.database != "sqlite"
    changed = {"id": "fresh", "storage_id": _as_uuid("fresh")}
    with tus_database(deployment) as database:
        [(original,)] = database.execute("SELECT id FROM tus_uploads").fetchall()
        columns = [each[0] for each in database.execute("SELECT * FROM tus_uploads").description]
        database.execute(f"""
            INSERT INTO tus_uploads ({", ".join(columns)})
            {_numbered_ids(deployment, count)}
            SELECT {", ".join(changed.get(name, name) for name in columns)}
            FROM numbers, tus_uploads
        """)
        if postgres:
            database.execute("VACUUM ANALYZE tus_uploads")
        copies = database.execute(f"SELECT id FROM tus_uploads WHERE id <> '{original}' LIMIT 1")
        return copies.fetchall()[0][0]


def _numbered_ids(deployment: Deployment, count: int) -> str:
    """A table `numbers` with `n` from 1 to `count`, each with 32 hex digits as `fresh`."""
    postgres = deployment.layout.database != "sqlite"
    # Real ids are random too, which decides how the indexes grow.
    random_id = "md5(random()::text)" if postgres else "lower(hex(randomblob(16)))"
    return f"""WITH RECURSIVE numbers (n, fresh) AS (
        SELECT 1, {random_id} UNION ALL SELECT n + 1, {random_id} FROM numbers WHERE n < {count})"""


def _renumbered(text: str, name: str, number: str) -> str:
    """SQL for `text`, in which a seeded `name` has another `number`."""
    before, after = re.split(r"\d+", name)
    digits = f"CAST({_NAME_BASE} + {number} AS TEXT)"
    return f"replace({text}, '{name}', '{before}' || {digits} || '{after}')"


def _as_uuid(digits: str) -> str:
    groups = ((1, 8), (9, 4), (13, 4), (17, 4), (21, 12))
    return " || '-' || ".join(f"substr({digits}, {at}, {size})" for at, size in groups)
