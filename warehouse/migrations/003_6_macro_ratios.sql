-- Which capital ratio a row of bank_ratios is.

ALTER TABLE history.bank_ratios ADD COLUMN basis VARCHAR;
