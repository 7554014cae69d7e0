-- Regulatory capital as it is filed, and the further numbers of a file of banks.

ALTER TABLE ledger.banks ADD COLUMN regulatory_capital DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN tier1_capital DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN risk_weighted_assets DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN capital_ratio_pct DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN tier1_ratio_pct DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN cet1_ratio_pct DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN leverage_ratio_pct DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN capital_category VARCHAR;
ALTER TABLE ledger.banks ADD COLUMN capital_as_of DATE;
ALTER TABLE ledger.banks ADD COLUMN further_figures VARCHAR;
ALTER TABLE ledger.banks ADD COLUMN charter VARCHAR;
