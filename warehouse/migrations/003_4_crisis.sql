-- Trends, the ratios of the fitted failure model, and the chance of failing within three years.

CREATE TABLE history.bank_trends (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    deposits DOUBLE,
    deposits_before DOUBLE,
    deposit_outflow DOUBLE,
    loss_absorbing_capital DOUBLE NOT NULL,
    yearly_loss DOUBLE,
    capital_runway DOUBLE,
    loan_growth DOUBLE,
    growth_since DATE,
    three_year_growth DOUBLE,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.failure_ratios (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    structural_probability DOUBLE NOT NULL,
    structural_log_odds DOUBLE NOT NULL,
    capital DOUBLE NOT NULL,
    bad_assets DOUBLE NOT NULL,
    late_loans DOUBLE NOT NULL,
    earnings DOUBLE,
    charge_offs DOUBLE,
    construction DOUBLE,
    commercial_property DOUBLE,
    brokered DOUBLE,
    borrowing DOUBLE,
    cash DOUBLE,
    size DOUBLE NOT NULL,
    loan_growth DOUBLE,
    three_year_growth DOUBLE,
    further_figures VARCHAR,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.vulnerability_reasons (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    place INTEGER NOT NULL,
    reason VARCHAR NOT NULL,
    figure DOUBLE NOT NULL,
    comparison DOUBLE,
    sentence VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    sentence_code VARCHAR
);

ALTER TABLE history.watchlist ADD COLUMN three_year_probability DOUBLE;
ALTER TABLE history.watchlist ADD COLUMN vulnerable BOOLEAN;
ALTER TABLE history.watchlist ADD COLUMN vulnerabilities VARCHAR;
ALTER TABLE history.watchlist ADD COLUMN model_status VARCHAR;

ALTER TABLE ledger.backtest_scores ADD COLUMN seen BOOLEAN;

UPDATE history.watchlist SET model_status = status;
