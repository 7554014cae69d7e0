-- Doubts about a filing that was accepted, and the figures by which it is compared with the bank's last.

ALTER TABLE ledger.filings ADD COLUMN doubt VARCHAR;
ALTER TABLE ledger.filings ADD COLUMN silent_on_arrears BOOLEAN;
