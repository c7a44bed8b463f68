-- What it takes to list and sum up an item's folders without reading its files. Published items are indexed too.
-- Older replicas know nothing of this. Their changes leave another index_basis, so it is all made anew.

-- Keys whose bytes are in natural order. That of a folder starts with those of the folders above it.
ALTER TABLE api_file_index ADD COLUMN folder_key TEXT NOT NULL DEFAULT '';
ALTER TABLE api_file_index ADD COLUMN name_key TEXT NOT NULL DEFAULT '';
ALTER TABLE api_file_index ADD COLUMN size BIGINT NOT NULL DEFAULT 0;
-- Whether its depositor sent its SHA-256. This alone does not follow from the file, so a rebuild keeps it.
ALTER TABLE api_file_index ADD COLUMN verified BIGINT NOT NULL DEFAULT 0;
-- What its access conditions mean, as a digest and as JSON.
ALTER TABLE api_file_index ADD COLUMN access_key TEXT NOT NULL DEFAULT '';
ALTER TABLE api_file_index ADD COLUMN access TEXT NOT NULL DEFAULT '[]';
-- Its folder and title, without letter case.
ALTER TABLE api_file_index ADD COLUMN search TEXT NOT NULL DEFAULT '';

CREATE INDEX api_file_index_in_order ON api_file_index (bundle, folder_key, name_key, file);
CREATE INDEX api_file_index_by_access ON api_file_index (bundle, access_key, folder_key);
DROP INDEX api_file_index_by_bundle;

-- The sums of api_file_index, for the files that are directly in one folder and have the same access.
CREATE TABLE api_folder_sums (
    bundle      TEXT NOT NULL REFERENCES api_bundles ON DELETE CASCADE,
    folder_key  TEXT NOT NULL,
    access_key  TEXT NOT NULL,
    files       BIGINT NOT NULL,
    bytes       BIGINT NOT NULL,
    verified    BIGINT NOT NULL,
    folder      TEXT NOT NULL,
    access      TEXT NOT NULL,
    PRIMARY KEY (bundle, folder_key, access_key)
);

-- A row that has lost its last file is deleted in the same transaction.
CREATE INDEX api_folder_sums_empty ON api_folder_sums (bundle) WHERE files = 0;
