-- New facts about items and files have tables of their own. A new column in api_items or api_bitstreams
-- would break the prepared statements of older replicas that are still running.

-- Until the triggers exist, no replica may add an item.
LOCK TABLE api_items, api_bitstreams IN ACCESS EXCLUSIVE MODE;

-- One row for each item.
CREATE TABLE api_item_states (
    item                TEXT PRIMARY KEY REFERENCES api_items ON DELETE CASCADE,
    stage               TEXT NOT NULL,  -- draft or published
    discoverable        BIGINT NOT NULL DEFAULT 1,
    -- The item's modified_at when this row was written. If they differ, an older replica has changed the item.
    written_at          BIGINT NOT NULL DEFAULT 0,
    -- The item's modified_at when a file that it had was last edited, moved or removed.
    files_changed_at    BIGINT NOT NULL DEFAULT 0,
    -- A hash of the file forms that the draft's rows in api_file_index were made for.
    index_basis         TEXT,
    default_conditions  TEXT NOT NULL DEFAULT '[]',
    -- Of a published item. It lists every file, so it is kept out of the metadata that each visitor reads.
    provenance          TEXT
);

INSERT INTO api_item_states (item, stage)
SELECT id, CASE WHEN draft IS NULL THEN 'published' ELSE 'draft' END FROM api_items;

-- What follows from a draft's file, so that neither validation nor a folder's list has to read all files.
CREATE TABLE api_file_index (
    file         TEXT PRIMARY KEY REFERENCES api_bitstreams ON DELETE CASCADE,
    bundle       TEXT NOT NULL,
    has_error    BIGINT NOT NULL,
    has_warning  BIGINT NOT NULL,
    folder       TEXT NOT NULL  -- empty, or ending in a slash
);

CREATE INDEX api_file_index_by_bundle ON api_file_index (bundle);
CREATE INDEX api_file_index_errors ON api_file_index (bundle) WHERE has_error = 1;
CREATE INDEX api_file_index_warnings ON api_file_index (bundle) WHERE has_warning = 1;

-- With the section in it, the files of one section are found without reading the others.
CREATE INDEX api_bitstreams_by_position ON api_bitstreams (bundle, place, section, id);
DROP INDEX api_bitstreams_in_order;

-- Triggers, because older replicas create and deposit items too.
CREATE FUNCTION api_item_created() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO api_item_states (item, stage)
    VALUES (NEW.id, CASE WHEN NEW.draft IS NULL THEN 'published' ELSE 'draft' END);
    RETURN NULL;
END $$;

CREATE TRIGGER api_item_created AFTER INSERT ON api_items FOR EACH ROW EXECUTE FUNCTION api_item_created();

CREATE FUNCTION api_item_deposited() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    UPDATE api_item_states SET stage = 'published' WHERE item = NEW.id AND stage = 'draft';
    RETURN NULL;
END $$;

CREATE TRIGGER api_item_deposited AFTER UPDATE OF draft ON api_items FOR EACH ROW
WHEN (OLD.draft IS NOT NULL AND NEW.draft IS NULL) EXECUTE FUNCTION api_item_deposited();
