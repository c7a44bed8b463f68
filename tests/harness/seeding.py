"""Many drafts or uploads at once, written straight into the tables."""

from harness.deployment import Deployment
from harness.tables import api_database, tus_database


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


def seed_uploads(deployment: Deployment, count: int) -> str:
    """Add `count` rows like the only upload's, sharing its object, and return the id of one."""
    postgres = deployment.layout.database != "sqlite"
    # Real ids are random too, which decides how the indexes grow.
    random_id = "md5(random()::text)" if postgres else "lower(hex(randomblob(16)))"
    groups = ((1, 8), (9, 4), (13, 4), (17, 4), (21, 12))
    changed = {
        "id": "fresh",
        "storage_id": " || '-' || ".join(f"substr(fresh, {at}, {size})" for at, size in groups),
    }
    with tus_database(deployment) as database:
        [(original,)] = database.execute("SELECT id FROM tus_uploads").fetchall()
        columns = [each[0] for each in database.execute("SELECT * FROM tus_uploads").description]
        database.execute(f"""
            INSERT INTO tus_uploads ({", ".join(columns)})
            WITH RECURSIVE numbers (n, fresh) AS (
                SELECT 1, {random_id}
                UNION ALL SELECT n + 1, {random_id} FROM numbers WHERE n < {count})
            SELECT {", ".join(changed.get(name, name) for name in columns)}
            FROM numbers, tus_uploads
        """)
        if postgres:
            database.execute("VACUUM ANALYZE tus_uploads")
        copies = database.execute(f"SELECT id FROM tus_uploads WHERE id <> '{original}' LIMIT 1")
        return copies.fetchall()[0][0]
