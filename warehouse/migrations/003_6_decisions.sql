-- The supervisor's decisions as they were filed, and those that each period was computed with.

CREATE TABLE ledger.decisions (
    source_id INTEGER NOT NULL,
    line BIGINT NOT NULL,
    bank_id VARCHAR NOT NULL,
    "from" DATE NOT NULL,
    until DATE,
    action VARCHAR NOT NULL,
    value VARCHAR,
    amount DOUBLE,
    reason VARCHAR NOT NULL,
    "by" VARCHAR NOT NULL
);

CREATE TABLE history.period_decisions (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    "from" DATE NOT NULL,
    until DATE,
    action VARCHAR NOT NULL,
    value VARCHAR,
    amount DOUBLE,
    reason VARCHAR NOT NULL,
    "by" VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    message_code VARCHAR
);
