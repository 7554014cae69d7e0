-- Banks files that hold only some figures.

ALTER TABLE ledger.banks ADD COLUMN columns_given VARCHAR;
