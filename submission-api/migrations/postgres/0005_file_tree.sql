-- What it takes to list and sum up an item's folders without reading its files. Published items are indexed too.
-- Older replicas know nothing of this. Their changes leave another index_basis, so it is all made anew.
-- None of their statements returns all columns of api_file_index, so those that they have prepared stay valid.

-- A change locks its item first. So none is under way after this, and none can deadlock with what follows.
LOCK TABLE api_items IN EXCLUSIVE MODE;

ALTER TABLE api_file_index
    -- Keys whose bytes are in natural order. That of a folder starts with those of the folders above it.
    ADD COLUMN folder_key  TEXT COLLATE "C" NOT NULL DEFAULT '',
    ADD COLUMN name_key    TEXT COLLATE "C" NOT NULL DEFAULT '',
    ADD COLUMN size        BIGINT NOT NULL DEFAULT 0,
    -- Whether its depositor sent its SHA-256. This alone does not follow from the file, so a rebuild keeps it.
    ADD COLUMN verified    BIGINT NOT NULL DEFAULT 0,
    -- What its access conditions mean, as a digest and as JSON.
    ADD COLUMN access_key  TEXT COLLATE "C" NOT NULL DEFAULT '',
    ADD COLUMN access      TEXT COLLATE "C" NOT NULL DEFAULT '[]',
    -- Its folder and title, without letter case.
    ADD COLUMN search      TEXT COLLATE "C" NOT NULL DEFAULT '';

-- The keys are cut short enough for a row of an index, which may have 2,704 bytes.
CREATE INDEX api_file_index_in_order ON api_file_index (bundle, folder_key, name_key, file);
CREATE INDEX api_file_index_by_access ON api_file_index (bundle, access_key, folder_key);
DROP INDEX api_file_index_by_bundle;

-- The sums of api_file_index, for the files that are directly in one folder and have the same access.
CREATE TABLE api_folder_sums (
    bundle      TEXT NOT NULL REFERENCES api_bundles ON DELETE CASCADE,
    folder_key  TEXT COLLATE "C" NOT NULL,
    access_key  TEXT COLLATE "C" NOT NULL,
    files       BIGINT NOT NULL,
    bytes       BIGINT NOT NULL,
    verified    BIGINT NOT NULL,
    folder      TEXT COLLATE "C" NOT NULL,
    access      TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (bundle, folder_key, access_key)
);

-- A row that has lost its last file is deleted in the same transaction.
CREATE INDEX api_folder_sums_empty ON api_folder_sums (bundle) WHERE files = 0;
