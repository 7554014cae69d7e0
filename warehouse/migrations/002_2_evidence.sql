-- Hazards that weigh their evidence, and the year's charge-offs.

ALTER TABLE history.calibration ADD COLUMN unexplained_pd DOUBLE;
ALTER TABLE history.segment_risk ADD COLUMN expected_charge_offs DOUBLE;
ALTER TABLE history.segment_risk ADD COLUMN last_charge_offs DOUBLE;
ALTER TABLE history.segment_risk ADD COLUMN arrears_loss DOUBLE;
ALTER TABLE history.bank_rankings ADD COLUMN expected_charge_offs DOUBLE;
ALTER TABLE history.bank_rankings ADD COLUMN last_charge_offs DOUBLE;
ALTER TABLE history.bank_rankings ADD COLUMN arrears_loss DOUBLE;
ALTER TABLE history.bank_rankings ADD COLUMN related_balance DOUBLE;
ALTER TABLE history.bank_rankings ADD COLUMN loss_without_filed_values DOUBLE;

CREATE TABLE ledger.backtest_charge_offs (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    total_loans DOUBLE NOT NULL,
    expected_charge_offs DOUBLE NOT NULL,
    last_charge_offs DOUBLE,
    next_charge_offs DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE ledger.backtest_charge_off_scores (
    as_of DATE NOT NULL,
    measure VARCHAR NOT NULL,
    banks INTEGER NOT NULL,
    rank_correlation DOUBLE,
    mean_bank_ratio DOUBLE,
    system_ratio DOUBLE,
    run_id INTEGER NOT NULL
);
