-- Market values, runs on deposits, and the watch list. The models in `schemas/` describe the columns.

ALTER TABLE ledger.banks ADD COLUMN uninsured_deposits DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN uninsured_basis VARCHAR;
ALTER TABLE ledger.banks ADD COLUMN brokered_deposits DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN short_borrowing DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN cash DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN bonds_at_cost DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN bonds_at_market DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_3m DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_1y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_3y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_5y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_15y DOUBLE;
ALTER TABLE ledger.banks ADD COLUMN loans_repricing_later DOUBLE;
