-- The same on SQLite and PostgreSQL.
-- Times are Unix milliseconds. Flags are 0 or 1. Metadata and access conditions are JSON.

-- Sources of numbers.
CREATE TABLE api_counters (
    name   TEXT PRIMARY KEY,
    value  BIGINT NOT NULL
);

CREATE TABLE api_people (
    id             TEXT PRIMARY KEY,
    email          TEXT NOT NULL UNIQUE,       -- in lower case
    password_hash  TEXT,
    can_log_in     BIGINT NOT NULL,
    netid          TEXT,
    metadata       TEXT NOT NULL,
    last_active    BIGINT NOT NULL,
    generation     BIGINT NOT NULL DEFAULT 0,  -- tokens of lower generations are void
    announced      BIGINT NOT NULL DEFAULT 0   -- the generation that the tus server has heard of
);

CREATE INDEX api_people_unannounced ON api_people (id) WHERE announced < generation;

CREATE TABLE api_groups (
    id         TEXT PRIMARY KEY,
    name       TEXT NOT NULL UNIQUE,
    permanent  BIGINT NOT NULL,
    metadata   TEXT NOT NULL
);

CREATE TABLE api_members (
    parent  TEXT NOT NULL REFERENCES api_groups ON DELETE CASCADE,
    person  TEXT NOT NULL REFERENCES api_people ON DELETE CASCADE,
    PRIMARY KEY (parent, person)
);

CREATE INDEX api_members_by_person ON api_members (person);

CREATE TABLE api_subgroups (
    parent  TEXT NOT NULL REFERENCES api_groups ON DELETE CASCADE,
    child   TEXT NOT NULL REFERENCES api_groups ON DELETE CASCADE,
    PRIMARY KEY (parent, child)
);

CREATE INDEX api_subgroups_by_child ON api_subgroups (child);

-- Communities and collections.
CREATE TABLE api_places (
    id          TEXT PRIMARY KEY,
    kind        TEXT NOT NULL,
    number      BIGINT NOT NULL UNIQUE,  -- the handle's suffix, and the order of lists
    handle      TEXT NOT NULL UNIQUE,
    parent      TEXT REFERENCES api_places,
    metadata    TEXT NOT NULL,
    folded_name TEXT NOT NULL,           -- for searching
    submitters  TEXT REFERENCES api_groups ON DELETE SET NULL,
    archived    BIGINT NOT NULL DEFAULT 0
);

CREATE INDEX api_places_by_parent ON api_places (parent, number);

CREATE TABLE api_items (
    id             TEXT PRIMARY KEY,
    draft          BIGINT,           -- the workspace item's id, until it is deposited
    number         BIGINT,           -- the handle's suffix, once it is
    handle         TEXT,
    collection     TEXT NOT NULL REFERENCES api_places,
    submitter      TEXT NOT NULL REFERENCES api_people,
    file_count     BIGINT NOT NULL,
    file_metadata  BIGINT NOT NULL,  -- bytes, on its bundles and files
    last_file      BIGINT NOT NULL,  -- the last numbers given out
    last_policy    BIGINT NOT NULL,
    modified_at    BIGINT NOT NULL,
    metadata       TEXT NOT NULL     -- last, so that reading other columns skips it
);

CREATE UNIQUE INDEX api_drafts ON api_items (draft) WHERE draft IS NOT NULL;
CREATE INDEX api_drafts_by_submitter ON api_items (submitter, draft) WHERE draft IS NOT NULL;
CREATE UNIQUE INDEX api_archive ON api_items (number) WHERE number IS NOT NULL;
CREATE INDEX api_archive_by_submitter ON api_items (submitter, number) WHERE number IS NOT NULL;

-- How many items a list has among the 1,024 draft ids or handle numbers from `start` on.
CREATE TABLE api_list_blocks (
    list   TEXT NOT NULL,
    start  BIGINT NOT NULL,
    size   BIGINT NOT NULL,
    PRIMARY KEY (list, start)
);

CREATE TABLE api_bundles (
    id            TEXT PRIMARY KEY,
    item          TEXT NOT NULL REFERENCES api_items ON DELETE CASCADE,
    place         BIGINT NOT NULL,
    metadata      TEXT NOT NULL,
    primary_file  TEXT
);

CREATE INDEX api_bundles_by_item ON api_bundles (item);

-- Objects in storage that are the API's. Bitstreams may share one.
CREATE TABLE api_objects (
    object_key  TEXT PRIMARY KEY,
    keep_until  BIGINT NOT NULL,  -- until then it can be attached, and is never deleted
    collect_at  BIGINT,           -- when to see whether any bitstream still refers to it
    deleting    BIGINT NOT NULL DEFAULT 0
);

CREATE INDEX api_objects_to_collect ON api_objects (collect_at) WHERE collect_at IS NOT NULL;

CREATE TABLE api_bitstreams (
    id          TEXT PRIMARY KEY,
    bundle      TEXT NOT NULL REFERENCES api_bundles ON DELETE CASCADE,
    place       BIGINT NOT NULL,  -- rises along the bundle, with gaps
    sequence    BIGINT NOT NULL,
    section     TEXT,
    upload      TEXT,             -- the tus upload that it came from
    format      BIGINT NOT NULL,
    metadata    TEXT NOT NULL,
    conditions  TEXT NOT NULL,
    object_key  TEXT REFERENCES api_objects,
    text        TEXT,             -- a licence, which has no object
    size        BIGINT NOT NULL,
    md5         TEXT NOT NULL,
    sha256      TEXT NOT NULL,
    created_at  BIGINT NOT NULL
);

CREATE INDEX api_bitstreams_in_order ON api_bitstreams (bundle, place);
CREATE INDEX api_bitstreams_by_upload ON api_bitstreams (upload) WHERE upload IS NOT NULL;
CREATE INDEX api_bitstreams_by_object ON api_bitstreams (object_key);

-- Claims that may have been granted without our hearing so.
CREATE TABLE api_claims (
    id         TEXT PRIMARY KEY,
    upload     TEXT NOT NULL,
    person     TEXT NOT NULL,
    submitter  TEXT,
    repeat_at  BIGINT NOT NULL
);

-- Files that the API is writing itself. Each is swept when its request ends or falls silent.
CREATE TABLE api_writes (
    storage_id  TEXT PRIMARY KEY,
    batch       TEXT NOT NULL,
    object_key  TEXT,  -- set when it is attached; the sweep then keeps it
    sweeps      BIGINT NOT NULL DEFAULT 0,
    sweep_at    BIGINT NOT NULL
);

CREATE INDEX api_writes_by_batch ON api_writes (batch);
CREATE INDEX api_writes_to_sweep ON api_writes (sweep_at);

-- Recent wrong passwords, by the address that was tried, whether or not anyone has it.
CREATE TABLE api_failed_logins (
    email     TEXT PRIMARY KEY,
    failures  BIGINT NOT NULL,
    last_at   BIGINT NOT NULL
);

CREATE INDEX api_failed_logins_by_age ON api_failed_logins (last_at);
