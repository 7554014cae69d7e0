-- Regulatory capital, macro scenarios, and what a shift of the curve does to bonds.

ALTER TABLE history.stress_results ADD COLUMN bond_value_change DOUBLE;

CREATE TABLE history.regulatory_capital (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    capital_ratio DOUBLE NOT NULL,
    basis VARCHAR NOT NULL,
    minimum_ratio DOUBLE,
    category VARCHAR NOT NULL,
    category_number INTEGER NOT NULL,
    under_minimum BOOLEAN NOT NULL,
    shortfall DOUBLE NOT NULL,
    binding_basis VARCHAR NOT NULL,
    binding_ratio DOUBLE NOT NULL,
    binding_minimum DOUBLE,
    total_ratio DOUBLE,
    tier1_ratio DOUBLE,
    core_ratio DOUBLE,
    leverage_ratio DOUBLE,
    filed_category VARCHAR,
    capital_as_of DATE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.macro_results (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    loss DOUBLE NOT NULL,
    least_capital_ratio DOUBLE NOT NULL,
    least_quarter INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    capital_ratio DOUBLE NOT NULL,
    basis VARCHAR NOT NULL,
    minimum_ratio DOUBLE,
    under_minimum BOOLEAN NOT NULL,
    binding_basis VARCHAR NOT NULL,
    first_quarter_under INTEGER,
    shortfall DOUBLE NOT NULL,
    category VARCHAR NOT NULL,
    least_category VARCHAR NOT NULL,
    fails BOOLEAN NOT NULL,
    failure_cost DOUBLE,
    breaking_share DOUBLE,
    assumed VARCHAR,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.macro_paths (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    loss DOUBLE NOT NULL,
    income DOUBLE NOT NULL,
    provisions DOUBLE NOT NULL,
    market_loss DOUBLE NOT NULL,
    tax DOUBLE NOT NULL,
    dividends DOUBLE NOT NULL,
    capital DOUBLE NOT NULL,
    capital_ratio DOUBLE NOT NULL,
    category VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.macro_segments (
    as_of DATE NOT NULL,
    segment VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    loss DOUBLE NOT NULL,
    loss_rate DOUBLE,
    scenario VARCHAR NOT NULL,
    equation VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.macro_system (
    as_of DATE NOT NULL,
    scenario VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    loss DOUBLE NOT NULL,
    income DOUBLE NOT NULL,
    provisions DOUBLE NOT NULL,
    market_loss DOUBLE NOT NULL,
    tax DOUBLE NOT NULL,
    dividends DOUBLE NOT NULL,
    capital DOUBLE NOT NULL,
    capital_ratio DOUBLE NOT NULL,
    basis VARCHAR NOT NULL,
    minimum_ratio DOUBLE,
    banks_under_minimum INTEGER NOT NULL,
    shortfall DOUBLE NOT NULL,
    failures INTEGER NOT NULL,
    failure_cost DOUBLE NOT NULL,
    loss_model VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);
