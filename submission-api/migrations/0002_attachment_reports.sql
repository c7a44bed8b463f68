-- What became of an object claimed from the tus server, which needs to know for its quota:
-- pending, refused (the tus server may have been told so) or attached (at some time).
ALTER TABLE api_objects ADD COLUMN attachment TEXT;
-- When to tell it. An object that is attached while pending needs no word.
ALTER TABLE api_objects ADD COLUMN report_at BIGINT;

CREATE INDEX api_objects_to_report ON api_objects (report_at) WHERE report_at IS NOT NULL;
