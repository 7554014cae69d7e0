-- Doubts about a filing that was accepted, and the figures by which it is compared with the bank's last.

ALTER TABLE ledger.filings ADD COLUMN doubt VARCHAR;
ALTER TABLE ledger.filings ADD COLUMN silent_on_arrears BOOLEAN;

CREATE TABLE history.filing_profiles (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    loans DOUBLE NOT NULL,
    loan_count DOUBLE,
    late_count DOUBLE,
    defaulted_count DOUBLE,
    arrears_share DOUBLE,
    defaulted_share DOUBLE,
    mean_rate DOUBLE,
    mean_term_years DOUBLE,
    equity DOUBLE,
    total_assets DOUBLE,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.filing_jumps (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    in_other_units BOOLEAN NOT NULL,
    run_id INTEGER NOT NULL
);
