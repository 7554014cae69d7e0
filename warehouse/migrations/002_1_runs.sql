-- Market values, runs on deposits, and the watch list. The models in `schemas/` describe the columns.

ALTER TABLE ledger.banks ADD COLUMN uninsured_deposits DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN uninsured_basis VARCHAR;
ALTER TABLE ledger.banks ADD COLUMN brokered_deposits DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN short_borrowing DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN cash DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN bonds_at_cost DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN bonds_at_market DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_3m DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_1y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_3y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_5y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_15y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_later DOUBLE;

CREATE TABLE history.market_solvency (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bond_loss DOUBLE NOT NULL,
    loan_loss DOUBLE NOT NULL,
    market_equity DOUBLE NOT NULL,
    uninsured_deposits DOUBLE NOT NULL,
    uninsured_basis VARCHAR NOT NULL,
    liquid_assets DOUBLE NOT NULL,
    equity_after_run DOUBLE NOT NULL,
    deposit_franchise DOUBLE NOT NULL,
    short_borrowing DOUBLE NOT NULL,
    assets DOUBLE NOT NULL,
    funding_gap DOUBLE NOT NULL,
    run_probability DOUBLE NOT NULL,
    assumed VARCHAR,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.watchlist (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    status VARCHAR NOT NULL,
    failure_probability DOUBLE NOT NULL,
    credit_probability DOUBLE NOT NULL,
    run_probability DOUBLE NOT NULL,
    expected_cost DOUBLE,
    reasons VARCHAR NOT NULL,
    fraud_probability DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.watchlist_reasons (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    place INTEGER NOT NULL,
    reason VARCHAR NOT NULL,
    figure DOUBLE NOT NULL,
    comparison DOUBLE,
    sentence VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);
