-- What was read, and which run's results stand for each period.
-- A comment above a table or after a column becomes its COMMENT, and that of the views over it.

CREATE SCHEMA ledger;
CREATE SCHEMA history;

-- Facts about the workspace: its format version, and the fingerprint of its hashing key.
CREATE TABLE ledger.meta (name VARCHAR NOT NULL, value VARCHAR NOT NULL);

-- Every run that finished, with its inputs, settings, seed and version.
CREATE TABLE ledger.runs (
    run_id INTEGER NOT NULL, -- The run that made this row.
    started_at TIMESTAMP NOT NULL, -- When the run started, in UTC.
    finished_at TIMESTAMP NOT NULL, -- When it published, in UTC.
    status VARCHAR NOT NULL, -- published, partial (a file was refused or a bank with loans is unranked) or failed.
    version VARCHAR NOT NULL, -- The version of loanwatch.
    seed BIGINT NOT NULL, -- The seed of every simulation.
    settings VARCHAR NOT NULL, -- Every setting in force, as JSON.
    inputs VARCHAR NOT NULL, -- The files that the run looked at, with their SHA-256, as JSON.
    files_read INTEGER NOT NULL, -- How many of them were new or changed.
    periods_computed INTEGER NOT NULL -- How many periods were computed.
);

-- How long each stage of a run took.
CREATE TABLE ledger.run_stages (
    run_id INTEGER NOT NULL,
    stage VARCHAR NOT NULL, -- The stage's name.
    seconds DOUBLE NOT NULL -- Wall-clock time, over all periods.
);

-- One row for each version of a file, or of the files of one download.
CREATE TABLE ledger.sources (
    source_id INTEGER NOT NULL,
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    content_hash VARCHAR NOT NULL, -- SHA-256 of the file, or of the hashes of a download's files.
    signature VARCHAR NOT NULL,
    modified_ns BIGINT NOT NULL,
    reading_hash VARCHAR NOT NULL,
    option_bank VARCHAR,
    option_as_of DATE,
    option_layout VARCHAR,
    defaults VARCHAR,
    withdrawn BOOLEAN NOT NULL
);

CREATE TABLE ledger.files (
    source_id INTEGER NOT NULL,
    file VARCHAR NOT NULL, -- The file's path, relative to the workspace if it is inside.
    status VARCHAR NOT NULL, -- loaded, partly_refused, refused, skipped, waiting, duplicate, replaced or withdrawn.
    layout VARCHAR, -- The layout that it was read with.
    lines BIGINT NOT NULL, -- Lines in the file: its rows, its header, and further lines of cells that span several.
    rows_loaded BIGINT NOT NULL, -- Rows that were accepted.
    rows_rejected BIGINT NOT NULL, -- Bad rows, and the other rows of a refused filing.
    rows_skipped BIGINT NOT NULL, -- Rows with nothing to load: titles, totals, blank lines, closed loans, unused schedules.
    message VARCHAR -- The cause of a refusal, or a note.
);

-- One row for each kind of table, bank and period in a source.
-- Its standing is live, corrected (by another file) or replaced (by new content at its path).
CREATE TABLE ledger.filings (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR, -- The bank's id, as text.
    as_of DATE, -- The last day of the period.
    kind VARCHAR NOT NULL,
    rows_accepted BIGINT NOT NULL,
    rows_rejected BIGINT NOT NULL,
    balance DOUBLE,
    missing_balance DOUBLE,
    refusal VARCHAR,
    digest UBIGINT,
    standing VARCHAR NOT NULL
);

CREATE TABLE ledger.problems (
    source_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL, -- The row's line in the file, or its row in a sheet, counted from 1.
    bank_id VARCHAR,
    as_of DATE,
    action VARCHAR NOT NULL,
    field VARCHAR NOT NULL, -- The field at fault.
    rule VARCHAR NOT NULL, -- The rule that it broke.
    message VARCHAR NOT NULL -- What is wrong, in words.
);

CREATE TABLE ledger.banks (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    name VARCHAR,
    equity DOUBLE,
    core_equity DOUBLE,
    unrealised_gains DOUBLE,
    total_assets DOUBLE,
    deposits DOUBLE,
    insured_deposits DOUBLE,
    insured_basis VARCHAR,
    reserves DOUBLE,
    pre_provision_income DOUBLE,
    foreclosed DOUBLE,
    intangibles DOUBLE,
    certificate VARCHAR
);

CREATE TABLE ledger.charge_offs (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    segment VARCHAR NOT NULL, -- The kind of loan.
    amount DOUBLE NOT NULL,
    months INTEGER NOT NULL
);

CREATE TABLE ledger.controls (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    measure VARCHAR NOT NULL,
    amount DOUBLE NOT NULL
);

CREATE TABLE ledger.rates (
    source_id INTEGER NOT NULL,
    date DATE NOT NULL,
    tenor_years DOUBLE NOT NULL,
    rate DOUBLE NOT NULL
);

-- The run whose results stand for a period, and the run that last compared it with the period before.
CREATE TABLE ledger.current (
    as_of DATE NOT NULL,
    run_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL,
    glance VARCHAR NOT NULL,
    risk_free_pct DOUBLE,
    watch_run_id INTEGER,
    watch_fingerprint VARCHAR
);
