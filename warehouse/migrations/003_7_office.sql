-- Who started a run; null for the runs of earlier formats.
ALTER TABLE ledger.runs ADD COLUMN started_by VARCHAR;
