-- Beside each English message, its code and arguments as JSON. Earlier rows have none.

ALTER TABLE ledger.filings RENAME COLUMN doubt TO quality_flag;

ALTER TABLE ledger.files ADD COLUMN message_code VARCHAR;
ALTER TABLE ledger.filings ADD COLUMN refusal_code VARCHAR;
ALTER TABLE ledger.filings ADD COLUMN quality_flag_code VARCHAR;
ALTER TABLE ledger.problems ADD COLUMN message_code VARCHAR;
ALTER TABLE ledger.notes ADD COLUMN message_code VARCHAR;
ALTER TABLE ledger.backtest_scores ADD COLUMN caveat_code VARCHAR;
ALTER TABLE history.periods ADD COLUMN error_code VARCHAR;
ALTER TABLE history.notes ADD COLUMN message_code VARCHAR;
ALTER TABLE history.filing_jumps ADD COLUMN message_code VARCHAR;
ALTER TABLE history.unranked_banks ADD COLUMN reason_code VARCHAR;
ALTER TABLE history.premiums ADD COLUMN reason_code VARCHAR;
ALTER TABLE history.warnings ADD COLUMN message_code VARCHAR;
ALTER TABLE history.watchlist_reasons ADD COLUMN sentence_code VARCHAR;
