-- Loans followed from filing to filing, and borrowers from lender to lender.

ALTER TABLE history.bank_rankings ADD COLUMN required_reserves DOUBLE;

CREATE TABLE history.loan_transitions (
    as_of DATE NOT NULL,
    previous_as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    from_state VARCHAR NOT NULL,
    to_state VARCHAR NOT NULL,
    loans BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.vintages (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    vintage INTEGER NOT NULL,
    age_months INTEGER NOT NULL,
    loans BIGINT NOT NULL,
    loan_years DOUBLE NOT NULL,
    defaults BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    defaulted_balance DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.recoveries (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    loans BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    written_off DOUBLE,
    recovered DOUBLE,
    net_loss DOUBLE,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.measured_hazards (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    state VARCHAR NOT NULL,
    pd DOUBLE NOT NULL,
    system_pd DOUBLE NOT NULL,
    assumed_pd DOUBLE NOT NULL,
    observations DOUBLE NOT NULL,
    own_weight DOUBLE NOT NULL,
    system_weight DOUBLE NOT NULL,
    step_months DOUBLE NOT NULL,
    step_pd DOUBLE NOT NULL,
    system_lgd DOUBLE,
    lgd_weight DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.observed_defaults (
    as_of DATE NOT NULL,
    previous_as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    loans BIGINT NOT NULL,
    expected_defaults DOUBLE NOT NULL,
    observed_defaults BIGINT NOT NULL,
    expected_rate DOUBLE NOT NULL,
    observed_rate DOUBLE NOT NULL,
    p_value DOUBLE NOT NULL,
    verdict VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    expected_balance DOUBLE NOT NULL,
    observed_balance DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.hidden_arrears (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    loans BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    expected_loss DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.borrowers (
    as_of DATE NOT NULL,
    national_id VARCHAR NOT NULL,
    lenders INTEGER NOT NULL,
    loans BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    lenders_in_default INTEGER NOT NULL,
    defaulted_balance DOUBLE NOT NULL,
    expected_loss DOUBLE NOT NULL,
    loss_if_default DOUBLE NOT NULL,
    largest_bank_id VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.borrower_gaps (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    national_id VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    share_of_equity DOUBLE,
    lenders_in_default INTEGER NOT NULL,
    defaulted_elsewhere DOUBLE NOT NULL,
    balance_elsewhere DOUBLE NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.lender_gaps (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    shared_balance DOUBLE NOT NULL,
    gap_borrowers BIGINT NOT NULL,
    gap_balance DOUBLE NOT NULL,
    gap_share DOUBLE NOT NULL,
    usual_share DOUBLE,
    share_of_equity DOUBLE,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.concentration (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    dimension VARCHAR NOT NULL,
    category VARCHAR,
    loans BIGINT NOT NULL,
    balance DOUBLE NOT NULL,
    share DOUBLE NOT NULL,
    share_of_equity DOUBLE,
    defaulted_balance DOUBLE NOT NULL,
    expected_loss DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.reserve_requirements (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    reserve_table VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    required_reserves DOUBLE NOT NULL,
    booked_reserves DOUBLE,
    shortfall DOUBLE,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.transition_counts (
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    step_months DOUBLE NOT NULL,
    state VARCHAR NOT NULL,
    to_current DOUBLE NOT NULL,
    to_late_1_29 DOUBLE NOT NULL,
    to_late_30_59 DOUBLE NOT NULL,
    to_late_60_89 DOUBLE NOT NULL,
    to_default DOUBLE NOT NULL,
    to_repaid DOUBLE NOT NULL,
    as_of DATE NOT NULL,
    run_id INTEGER NOT NULL
);

CREATE TABLE history.departed_loans (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    loan_id VARCHAR NOT NULL,
    terms_id VARCHAR,
    segment VARCHAR NOT NULL,
    fate VARCHAR NOT NULL,
    balance DOUBLE NOT NULL,
    lgd DOUBLE,
    true_days_past_due DOUBLE,
    written_off DOUBLE,
    run_id INTEGER NOT NULL
);
