-- The base of the premium, what each member owes for a year, and the lines of the bills that were issued.

ALTER TABLE history.premiums ADD COLUMN assessment_base DOUBLE;
ALTER TABLE history.premiums ADD COLUMN indicated_category INTEGER;
UPDATE history.premiums SET assessment_base = insured_deposits, indicated_category = risk_category;

CREATE TABLE history.assessments (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    category INTEGER,
    base DOUBLE,
    base_sum VARCHAR,
    rate DOUBLE NOT NULL,
    last_filed DATE NOT NULL,
    filed_base DOUBLE,
    run_id INTEGER NOT NULL,
    base_sum_code VARCHAR
);

INSERT INTO history.assessments BY NAME
SELECT as_of, run_id, bank_id, bank_name, 'rated' AS rule, risk_category AS category, as_of AS last_filed,
    round(insured_deposits, 2) AS base, insured_deposits AS filed_base, round(risk_based_rate, 12) AS rate
FROM history.premiums JOIN history.bank_rankings USING (as_of, run_id, bank_id)
WHERE risk_based_rate IS NOT NULL;

CREATE TABLE ledger.bill_lines (
    bill_id INTEGER NOT NULL,
    issued_at TIMESTAMP NOT NULL,
    billed_with DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    month DATE NOT NULL,
    kind VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    category INTEGER,
    base DOUBLE NOT NULL,
    base_sum VARCHAR,
    rate DOUBLE NOT NULL,
    months INTEGER NOT NULL,
    amount DOUBLE NOT NULL,
    as_of DATE NOT NULL,
    run_id INTEGER NOT NULL,
    base_sum_code VARCHAR
);
