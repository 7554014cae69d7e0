-- The named parts of each bank's chance of failing. Earlier results get their three modes.

CREATE TABLE history.failure_contributions (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    horizon_years INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    mode VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    place INTEGER NOT NULL,
    value DOUBLE NOT NULL,
    figure DOUBLE NOT NULL,
    comparison DOUBLE,
    material BOOLEAN NOT NULL,
    run_id INTEGER NOT NULL
);

INSERT INTO history.failure_contributions
SELECT as_of, bank_id, 1, 'mode', mode, mode, place,
    [credit_probability, run_probability, fraud_probability][place] AS value, value, NULL, true, run_id
FROM history.watchlist, (VALUES (1, 'credit'), (2, 'run'), (3, 'fraud')) AS modes (place, mode);

-- A failure model need not have those modes, or a capital buffer.
ALTER TABLE history.watchlist ALTER credit_probability DROP NOT NULL;
ALTER TABLE history.watchlist ALTER run_probability DROP NOT NULL;
ALTER TABLE history.watchlist ALTER fraud_probability DROP NOT NULL;
ALTER TABLE history.premiums ALTER cushion DROP NOT NULL;
ALTER TABLE history.premiums ALTER tangible_equity DROP NOT NULL;
ALTER TABLE history.premiums ALTER spare_reserves DROP NOT NULL;
ALTER TABLE history.premiums ALTER counted_income DROP NOT NULL;
ALTER TABLE history.premiums ALTER losses_in_hand DROP NOT NULL;
ALTER TABLE history.premiums ALTER closure_point DROP NOT NULL;
