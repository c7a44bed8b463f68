-- Times are Unix milliseconds by the database's clock. Flags are 0 or 1.

CREATE TABLE tus_uploads (
    storage_id         TEXT PRIMARY KEY,
    id                 TEXT NOT NULL UNIQUE,       -- as in the URL
    owner              TEXT NOT NULL,              -- the nil UUID where there are no tokens
    kind               TEXT NOT NULL,              -- plain, partial, final
    state              TEXT NOT NULL,              -- open, finished, failed, terminated
    failure            TEXT,
    length             BIGINT,
    metadata           TEXT NOT NULL,              -- Upload-Metadata as received
    concat             TEXT,                       -- a final's Upload-Concat as received
    expected_md5       TEXT,
    expected_sha256    TEXT,
    awaits_completion  BIGINT NOT NULL DEFAULT 0,  -- finished, but an IETF client has yet to say so
    reserved           BIGINT NOT NULL DEFAULT 0,  -- quota held by a write of unknown length

    committed          BIGINT NOT NULL DEFAULT 0,  -- the offset
    digest_state       BLOB NOT NULL,
    object_key         TEXT,
    multipart_id       TEXT,
    next_part          BIGINT NOT NULL DEFAULT 1,
    parts_end          BIGINT NOT NULL DEFAULT 0,

    epoch              BIGINT NOT NULL DEFAULT 0,
    revision           BIGINT NOT NULL DEFAULT 0,
    holder             TEXT,
    lease_until        BIGINT NOT NULL DEFAULT 0,
    stop_requested     BIGINT NOT NULL DEFAULT 0,
    unsettled          BIGINT NOT NULL DEFAULT 0,  -- an earlier writer's late write may still land

    created_at         BIGINT NOT NULL,
    finished_at        BIGINT,
    claimable_until    BIGINT,
    expires_at         BIGINT,
    finish_at          BIGINT,                     -- when to try to complete it without a request
    sweep_at           BIGINT,

    tail               BLOB                        -- last, so that reading other columns skips it
);

CREATE INDEX tus_uploads_held ON tus_uploads (holder) WHERE holder IS NOT NULL;
CREATE INDEX tus_uploads_expiring ON tus_uploads (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX tus_uploads_to_finish ON tus_uploads (finish_at) WHERE finish_at IS NOT NULL;
CREATE INDEX tus_uploads_to_sweep ON tus_uploads (sweep_at) WHERE sweep_at IS NOT NULL;
CREATE INDEX tus_uploads_unclaimed ON tus_uploads (owner) WHERE claimable_until IS NULL;

CREATE TABLE tus_parts (
    upload  TEXT NOT NULL REFERENCES tus_uploads ON DELETE CASCADE,
    number  BIGINT NOT NULL,
    size    BIGINT NOT NULL,
    etag    TEXT NOT NULL,
    PRIMARY KEY (upload, number)
);

CREATE TABLE tus_fragments (
    upload      TEXT NOT NULL REFERENCES tus_uploads ON DELETE CASCADE,
    start       BIGINT NOT NULL,
    size        BIGINT NOT NULL,
    object_key  TEXT NOT NULL,
    PRIMARY KEY (upload, start)
);

-- The partials of a final. A row may outlive its partial.
CREATE TABLE tus_sources (
    upload      TEXT NOT NULL REFERENCES tus_uploads ON DELETE CASCADE,
    place       BIGINT NOT NULL,
    source      TEXT NOT NULL,
    source_id   TEXT NOT NULL,
    PRIMARY KEY (upload, place)
);

CREATE INDEX tus_sources_by_source ON tus_sources (source);

-- Tokens below this generation are void. The row is also the lock for the person's quota.
CREATE TABLE tus_people (
    person      TEXT PRIMARY KEY,
    generation  BIGINT NOT NULL
);

-- Hook requests that their receiver has not acknowledged yet.
CREATE TABLE tus_events (
    id        TEXT PRIMARY KEY,
    body      TEXT NOT NULL,
    attempts  BIGINT NOT NULL DEFAULT 0,
    due_at    BIGINT NOT NULL
);

CREATE INDEX tus_events_due ON tus_events (due_at);
