-- The triggers here only take notes. Unlike code, they also see what an older replica writes.

-- tus_uploads.unsettled says whether a write of an overtaken or failed writer may still reach storage:
-- 0 no; 1 yes; above 1, yes until that time, when storage is swept once more.

-- Of a final: a hash of what it was asked for with, by which a repeated request finds it.
ALTER TABLE tus_uploads ADD COLUMN fingerprint TEXT;
-- Of a final: its owner's tokens that were valid at some moment since then work for it.
ALTER TABLE tus_uploads ADD COLUMN tokens_since BIGINT;
-- Of a final: whose share of the assemblies it counts against, if not its owner's.
ALTER TABLE tus_uploads ADD COLUMN caller TEXT;

-- When the pre-finish hook first failed for it.
ALTER TABLE tus_uploads ADD COLUMN unapproved_since BIGINT;

-- A claimed upload that the API has not attached counts against the quota until then.
ALTER TABLE tus_uploads ADD COLUMN counted_until BIGINT;
-- The API has said that it attached the upload after all, so a late word to the contrary is void.
ALTER TABLE tus_uploads ADD COLUMN was_attached BIGINT NOT NULL DEFAULT 0;

CREATE UNIQUE INDEX tus_uploads_by_fingerprint ON tus_uploads (fingerprint)
    WHERE fingerprint IS NOT NULL AND state IN ('open', 'finished');
CREATE INDEX tus_uploads_counted ON tus_uploads (counted_until) WHERE counted_until IS NOT NULL;

-- Hook requests that have used up their tries, until an operator replays or discards them.
CREATE TABLE tus_events_set_aside (
    id            TEXT PRIMARY KEY,
    body          TEXT NOT NULL,
    attempts      BIGINT NOT NULL,
    failure       TEXT NOT NULL,
    set_aside_at  BIGINT NOT NULL
);

-- What has happened to a partial that something may be waiting for. That is woken, and the row goes.
CREATE TABLE tus_wake_ups (
    id      INTEGER PRIMARY KEY,
    source  TEXT NOT NULL,
    reason  TEXT NOT NULL  -- ended: it is no longer open; released: one of its finals is no longer open
);

-- The sum of a person's tus_charges. The row is also the lock for their quota.
CREATE TABLE tus_usage (
    person  TEXT PRIMARY KEY,
    used    BIGINT NOT NULL
);

-- What an upload counted for when it was last looked at. No row means nothing.
CREATE TABLE tus_charges (
    upload  TEXT PRIMARY KEY,
    size    BIGINT NOT NULL
);

-- Uploads whose charge may have changed since.
CREATE TABLE tus_recounts (
    id      INTEGER PRIMARY KEY,
    person  TEXT NOT NULL,
    upload  TEXT NOT NULL
);

CREATE INDEX tus_recounts_by_person ON tus_recounts (person);

-- Gets its one row when a server first starts with a quota. Until then nothing is counted.
CREATE TABLE tus_quota_in_use (
    id  BIGINT PRIMARY KEY
);

CREATE TRIGGER tus_wake_up AFTER UPDATE OF state ON tus_uploads
    WHEN OLD.state = 'open' AND NEW.state <> 'open' AND NEW.kind <> 'plain'
BEGIN
    INSERT INTO tus_wake_ups (source, reason)
    SELECT NEW.storage_id, 'ended' WHERE NEW.kind = 'partial'
    UNION SELECT source, 'released' FROM tus_sources WHERE upload = NEW.storage_id;
END;

CREATE TRIGGER tus_recount_all AFTER INSERT ON tus_quota_in_use
BEGIN
    INSERT INTO tus_recounts (person, upload)
    SELECT owner, storage_id FROM tus_uploads WHERE claimable_until IS NULL OR counted_until IS NOT NULL;
END;

CREATE TRIGGER tus_recount_new AFTER INSERT ON tus_uploads
    WHEN EXISTS (SELECT 1 FROM tus_quota_in_use)
BEGIN
    INSERT INTO tus_recounts (person, upload) VALUES (NEW.owner, NEW.storage_id);
END;

-- A final counts in place of its partials, so their charges change with it.
CREATE TRIGGER tus_recount_source AFTER INSERT ON tus_sources
    WHEN EXISTS (SELECT 1 FROM tus_quota_in_use)
BEGIN
    INSERT INTO tus_recounts (person, upload)
    SELECT owner, storage_id FROM tus_uploads WHERE storage_id = NEW.source;
END;

CREATE TRIGGER tus_recount_changed
    AFTER UPDATE OF state, reserved, length, claimable_until, counted_until, committed, holder ON tus_uploads
    WHEN (OLD.state <> NEW.state OR OLD.reserved <> NEW.reserved
        OR OLD.length IS NOT NEW.length
        OR OLD.claimable_until IS NOT NEW.claimable_until
        OR OLD.counted_until IS NOT NEW.counted_until
        OR (NEW.length IS NULL AND OLD.committed <> NEW.committed)
        OR (NEW.reserved > 0 AND OLD.holder IS NOT NEW.holder))
    AND EXISTS (SELECT 1 FROM tus_quota_in_use)
BEGIN
    INSERT INTO tus_recounts (person, upload)
    SELECT NEW.owner, NEW.storage_id
    UNION SELECT owner, storage_id FROM tus_sources JOIN tus_uploads ON storage_id = source
        WHERE upload = NEW.storage_id;
END;

-- Before, while a final's sources are still there.
CREATE TRIGGER tus_recount_deleted BEFORE DELETE ON tus_uploads
    WHEN EXISTS (SELECT 1 FROM tus_quota_in_use)
BEGIN
    INSERT INTO tus_recounts (person, upload)
    SELECT OLD.owner, OLD.storage_id
    UNION SELECT owner, storage_id FROM tus_sources JOIN tus_uploads ON storage_id = source
        WHERE upload = OLD.storage_id;
END;
