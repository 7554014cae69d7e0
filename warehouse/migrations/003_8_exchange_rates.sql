-- What one unit of a currency is worth in the workspace's own. A file of them is entered as a filing of the kind 'rates'.
CREATE TABLE ledger.exchange_rates (
    source_id INTEGER NOT NULL,
    date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    exchange_rate DOUBLE NOT NULL
);
