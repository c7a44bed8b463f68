-- The id in the marker of the storage that this database belongs to.
CREATE TABLE api_storage (
    only_row  BIGINT PRIMARY KEY,
    id        TEXT NOT NULL
);

-- The multipart upload that a write has set about completing, so that its sweep does not abort it.
-- Not a column of api_writes: that would break the prepared statements of running format 1 replicas.
CREATE TABLE api_multiparts (
    storage_id    TEXT PRIMARY KEY REFERENCES api_writes ON DELETE CASCADE,
    multipart_id  TEXT NOT NULL
);
