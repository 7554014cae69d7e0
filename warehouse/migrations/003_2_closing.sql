-- Closed periods, the filings that they rest on, and the version of the readers that read each file.

-- Each `close`. It holds for `as_of` and for every period before it. `run_id` is the last run before it.
CREATE TABLE ledger.closings (as_of DATE NOT NULL, closed_at TIMESTAMP NOT NULL, run_id INTEGER NOT NULL);

-- Each closed period that a run was told to restate.
CREATE TABLE ledger.reopenings (as_of DATE NOT NULL, run_id INTEGER NOT NULL);

-- In a closed period the pinned filings count, whatever has replaced or withdrawn them since.
ALTER TABLE ledger.filings ADD COLUMN pinned BOOLEAN DEFAULT false;

ALTER TABLE ledger.sources ADD COLUMN reader_version INTEGER;
UPDATE ledger.sources
SET reader_version = CASE WHEN run_id IN (SELECT run_id FROM ledger.runs WHERE version = '0.1.0') THEN 1 ELSE 3 END;

ALTER TABLE ledger.restatements ADD COLUMN category_before INTEGER;
ALTER TABLE ledger.restatements ADD COLUMN category_after INTEGER;
