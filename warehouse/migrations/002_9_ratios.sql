-- Ratios against peers, and the place that tells banks of one name apart.

CREATE TABLE history.bank_ratios (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    ratio VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    peer_group VARCHAR NOT NULL,
    peer_median DOUBLE NOT NULL,
    peer_percentile DOUBLE NOT NULL,
    peers INTEGER NOT NULL,
    peer_assets_from DOUBLE,
    peer_assets_to DOUBLE,
    peer_segment VARCHAR,
    run_id INTEGER NOT NULL
);

ALTER TABLE ledger.banks ADD COLUMN location VARCHAR;
ALTER TABLE ledger.banks ADD COLUMN region VARCHAR;
ALTER TABLE history.bank_rankings ADD COLUMN location VARCHAR;
