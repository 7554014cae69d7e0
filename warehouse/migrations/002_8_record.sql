-- What each run changed, so that its results can be shown again; runs that published nothing; the store's files.

ALTER TABLE ledger.runs ADD COLUMN message VARCHAR;
ALTER TABLE ledger.runs ALTER COLUMN seed DROP NOT NULL;
ALTER TABLE ledger.runs ALTER COLUMN settings DROP NOT NULL;

-- A run also withdraws the refusal of a file that has gone. Only the user's withdrawal keeps a file out.
ALTER TABLE ledger.sources ADD COLUMN withdrawn_by_user BOOLEAN;
UPDATE ledger.sources SET withdrawn_by_user = withdrawn
    AND source_id IN (SELECT source_id FROM ledger.files WHERE status IN ('loaded', 'partly_refused'));

-- From `run_id` on, these runs' results and warnings stand for the period. Both are null once it is withdrawn.
CREATE TABLE ledger.period_changes (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    results_run_id INTEGER,
    warnings_run_id INTEGER
);

INSERT INTO ledger.period_changes
SELECT change.run_id, as_of, max(computed.run_id), change.run_id
FROM (
    SELECT as_of, run_id FROM history.periods
    UNION SELECT as_of, run_id FROM history.warnings
    UNION SELECT as_of, run_id FROM history.missing_banks
    UNION SELECT as_of, watch_run_id FROM ledger.current
) AS change JOIN history.periods AS computed USING (as_of)
WHERE computed.run_id <= change.run_id
GROUP BY change.run_id, as_of;

-- From `run_id` on, the source is withdrawn, a duplicate or replaced; or it stands again, if null.
CREATE TABLE ledger.source_changes (
    run_id INTEGER NOT NULL,
    source_id INTEGER NOT NULL,
    standing VARCHAR
);

CREATE TABLE ledger.restatements (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    earlier_run_id INTEGER NOT NULL,
    run_id INTEGER NOT NULL,
    cause VARCHAR NOT NULL,
    rank_before INTEGER,
    rank_after INTEGER,
    status_before VARCHAR,
    status_after VARCHAR,
    premium_before DOUBLE,
    premium_after DOUBLE,
    el_to_equity_before DOUBLE,
    el_to_equity_after DOUBLE,
    failure_probability_before DOUBLE,
    failure_probability_after DOUBLE
);

-- Each file of the store as it was written. One of loan-level results has no source.
CREATE TABLE ledger.store_files (
    path VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    source_id INTEGER,
    sha256 VARCHAR NOT NULL,
    signature VARCHAR NOT NULL
);
