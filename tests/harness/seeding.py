"""Many drafts at once, written straight into the API's tables."""

from harness.deployment import Deployment
from harness.tables import api_database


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
        if deployment.layout.database == "postgres":
            # Autovacuum would have done so while a real table grew.
            database.execute("VACUUM ANALYZE api_items")
