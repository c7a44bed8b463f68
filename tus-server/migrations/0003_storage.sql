-- The id in the marker of the storage that this database belongs to.
CREATE TABLE tus_storage (
    only_row  BIGINT PRIMARY KEY,
    id        TEXT NOT NULL
);

-- Whether the part went to S3 with a checksum. Format 1 sent none.
ALTER TABLE tus_parts ADD COLUMN is_checked BIGINT NOT NULL DEFAULT 0;

-- Fragments that hold the bytes of a committed part once more, because a late write may replace the
-- part. Not in tus_fragments: format 1 expects only bytes after the last part there.
CREATE TABLE tus_part_copies (
    upload      TEXT NOT NULL REFERENCES tus_uploads ON DELETE CASCADE,
    start       BIGINT NOT NULL,
    size        BIGINT NOT NULL,
    object_key  TEXT NOT NULL,
    PRIMARY KEY (upload, start)
);

-- Whole objects that no upload needs, until the API has taken them. It deletes those it does not use.
CREATE TABLE tus_leftovers (
    object_key  TEXT PRIMARY KEY,
    found_at    BIGINT NOT NULL
);
