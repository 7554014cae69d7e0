-- The back-test of the watch list. The models in `schemas/` describe the columns.

CREATE TABLE ledger.backtest_lists (
    as_of DATE NOT NULL,
    measure VARCHAR NOT NULL,
    list_length INTEGER NOT NULL,
    failures_held INTEGER NOT NULL,
    failures_in_year_held INTEGER NOT NULL,
    cost_share_held DOUBLE,
    median_quarters_ahead DOUBLE,
    costs_assumed INTEGER NOT NULL,
    costs_unknown INTEGER NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE ledger.backtest_leads (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    failed_on DATE NOT NULL,
    held BOOLEAN NOT NULL,
    listed_since DATE,
    quarters_ahead DOUBLE NOT NULL,
    cost DOUBLE,
    cost_basis VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);
