-- The two tables that grow are keyed by `network_id`, and every join between them names it, so
-- that a sharded PostgreSQL can spread them by that column.

ALTER TABLE rangecast_store ADD COLUMN network_count bigint NOT NULL DEFAULT 0;

-- Each commit rewrites a row here. The spare room lets that happen within its page.
CREATE TABLE rangecast_networks (
    network_id        text COLLATE "C" PRIMARY KEY,
    uid               uuid NOT NULL,
    entry             bytea NOT NULL,
    -- Where the log ends: its last event, and the checksum of its last record.
    sequence          bigint NOT NULL DEFAULT 0,
    checksum          bigint NOT NULL DEFAULT 0,
    -- UTF-8, whatever the database's encoding.
    source_id         bytea,
    device_count      bigint NOT NULL DEFAULT 0,
    transmitter_count bigint NOT NULL DEFAULT 0,
    energy            double precision NOT NULL DEFAULT 0,
    UNIQUE (network_id, uid)
) WITH (fillfactor = 50);

CREATE TABLE rangecast_log (
    network_id       text COLLATE "C" NOT NULL,
    uid              uuid NOT NULL,
    -- Where the log ended before this record.
    follows          bigint NOT NULL,
    follows_checksum bigint NOT NULL,
    record           bytea NOT NULL,
    PRIMARY KEY (network_id, uid, follows),
    FOREIGN KEY (network_id, uid) REFERENCES rangecast_networks (network_id, uid) ON DELETE CASCADE
);

-- Coordinates do not compress, so trying would only delay commits.
ALTER TABLE rangecast_log ALTER COLUMN record SET STORAGE EXTERNAL;
