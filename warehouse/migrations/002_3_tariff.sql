-- The tariff's bands, and the fund over several years.

ALTER TABLE history.premiums ADD COLUMN risk_category INTEGER;
ALTER TABLE history.premiums ADD COLUMN tariff_probability DOUBLE;
ALTER TABLE history.premiums ADD COLUMN next_category_probability DOUBLE;
ALTER TABLE history.premiums ADD COLUMN equity_to_next_category DOUBLE;
ALTER TABLE history.premiums ADD COLUMN next_category_premium DOUBLE;
ALTER TABLE history.premiums ADD COLUMN failure_cost DOUBLE;

CREATE TABLE history.fund_outlook (
    as_of DATE NOT NULL,
    horizon_years INTEGER NOT NULL,
    confidence DOUBLE NOT NULL,
    failures DOUBLE NOT NULL,
    loss DOUBLE NOT NULL,
    needed_fund DOUBLE NOT NULL,
    expected_failures DOUBLE NOT NULL,
    expected_loss DOUBLE NOT NULL,
    banks INTEGER NOT NULL,
    run_id INTEGER NOT NULL
);
