-- Summary returns. The models in `schemas/filed.py` describe the columns.

ALTER TABLE ledger.filings ADD COLUMN summary VARCHAR;

-- Until now only call reports gave returns, and only their sources are named otherwise than their files.
UPDATE ledger.filings SET summary = 'returns' WHERE kind = 'exposures' AND source_id IN (
    SELECT source_id FROM ledger.files JOIN ledger.sources USING (source_id) WHERE NOT starts_with(file, name));

CREATE TABLE ledger.interest (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    loan_id VARCHAR NOT NULL,
    item VARCHAR NOT NULL,
    interest DOUBLE NOT NULL,
    months DOUBLE NOT NULL,
    balance DOUBLE NOT NULL,
    balance_months DOUBLE NOT NULL,
    low DOUBLE NOT NULL,
    high DOUBLE NOT NULL
);

CREATE TABLE ledger.notes (
    source_id INTEGER NOT NULL,
    bank_id VARCHAR,
    as_of DATE NOT NULL,
    topic VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

ALTER TABLE history.bank_rankings ADD COLUMN assumed_income DOUBLE;
ALTER TABLE history.unranked_banks ADD COLUMN equity DOUBLE;
