-- What a period's stages found against a bank. The warnings and the watch list take it from here.

CREATE TABLE history.alerts (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    figure DOUBLE NOT NULL,
    threshold DOUBLE NOT NULL,
    severe BOOLEAN NOT NULL,
    message VARCHAR NOT NULL,
    reason VARCHAR,
    run_id INTEGER NOT NULL,
    message_code VARCHAR,
    reason_code VARCHAR
);
