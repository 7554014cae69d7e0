-- Results of every run, up to the ranking. The views of the same names show those that stand.

-- Each period, with the assumptions that it was computed on.
CREATE TABLE history.periods (
    as_of DATE NOT NULL,
    defaults VARCHAR NOT NULL, -- The named set of assumptions.
    currency VARCHAR NOT NULL, -- The currency of every amount.
    curve VARCHAR, -- The risk-free curve as JSON: tenors in years, and annual effective rates.
    error VARCHAR, -- Why the period could not be computed, if so.
    settings VARCHAR NOT NULL, -- Every setting in force, as JSON.
    run_id INTEGER NOT NULL
);

-- The files that each bank's loans came from.
CREATE TABLE history.bank_filings (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    content_hash VARCHAR NOT NULL,
    rows_accepted BIGINT NOT NULL, -- Loans or pools accepted.
    rows_rejected BIGINT NOT NULL, -- Rows rejected.
    run_id INTEGER NOT NULL
);

-- What a run noticed about the inputs: corrections, overlaps, and gaps to control totals.
CREATE TABLE history.notes (
    as_of DATE NOT NULL,
    bank_id VARCHAR,
    topic VARCHAR NOT NULL, -- correction, overlap, control_total, units, curve or defaults.
    message VARCHAR NOT NULL, -- The note, in words.
    run_id INTEGER NOT NULL
);

-- How each segment's implied hazards were scaled to observed losses.
CREATE TABLE history.calibration (
    as_of DATE NOT NULL,
    segment VARCHAR NOT NULL,
    source VARCHAR NOT NULL, -- Where the loss rate came from: setting, charge_offs, reserves, or none.
    observed_loss_rate DOUBLE, -- The yearly loss rate from that source.
    target_loss_rate DOUBLE, -- The rate calibrated to: that one, but no less than the floor and no more than a PD of 99%.
    scale DOUBLE NOT NULL, -- What implied hazards are multiplied by.
    segment_hazard DOUBLE NOT NULL, -- The hazard of loans that imply none.
    segment_implied_hazard DOUBLE, -- The mean implied hazard of the loans that have one.
    run_id INTEGER NOT NULL
);

-- Each bank's loans by segment.
CREATE TABLE history.segment_risk (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    balance DOUBLE NOT NULL, -- Balance of all the segment's loans.
    defaulted_balance DOUBLE NOT NULL, -- Balance in default: flagged so, non-accrual, or 90 days past due.
    implied_hazard DOUBLE, -- Yearly hazard that the spreads imply, averaged over the performing balance.
    hazard DOUBLE, -- Calibrated yearly hazard, averaged over the performing balance.
    pd DOUBLE, -- One-year probability of default, averaged over the performing balance.
    lgd DOUBLE NOT NULL, -- Loss given default, averaged over the balance.
    expected_loss DOUBLE NOT NULL, -- One year's expected loss, with the loss on loans in default.
    performing_loss DOUBLE NOT NULL, -- The part on performing loans.
    defaulted_loss DOUBLE NOT NULL, -- The part on loans in default.
    rate DOUBLE, -- Nominal yearly rate, averaged over the performing loans that give one.
    spread DOUBLE, -- Continuous spread over the curve, averaged over the performing balance.
    guaranteed_balance DOUBLE NOT NULL, -- Balance in default that a government guarantees.
    early_arrears DOUBLE NOT NULL, -- Balance 30 or more days late, but not in default.
    imputed_balance DOUBLE NOT NULL, -- Performing balance with no usable rate or term.
    below_curve_balance DOUBLE NOT NULL, -- Performing balance that yields no more than the curve.
    reserves DOUBLE, -- Reserves reported loan by loan.
    run_id INTEGER NOT NULL
);

-- Every bank with loans and an equity figure, riskiest first.
CREATE TABLE history.bank_rankings (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL, -- The bank's name, or its id if none was filed.
    rank INTEGER NOT NULL, -- 1 is the riskiest.
    total_loans DOUBLE NOT NULL, -- Balance of the accepted loans.
    equity DOUBLE NOT NULL, -- Equity as reported.
    expected_loss DOUBLE NOT NULL, -- One year's expected loss, with the loss on loans in default.
    el_to_equity DOUBLE, -- Expected loss over ranking_equity; null where that is zero or less, which ranks worst.
    implied_loss_to_equity DOUBLE, -- Chong Luna's ratio: performing balance times implied hazard, over ranking_equity.
    ranking_equity DOUBLE NOT NULL, -- Equity without unrealised gains and losses on bonds, where they are filed.
    unrealised_gains DOUBLE, -- Those gains; losses are negative.
    reserves DOUBLE, -- Loan-loss reserves: the bank's own figure, else the sum over its loans.
    net_expected_loss DOUBLE, -- Expected loss less reserves.
    net_el_to_equity DOUBLE, -- That, over ranking_equity.
    hazard DOUBLE, -- Calibrated yearly hazard, averaged over the performing balance.
    defaulted_balance DOUBLE NOT NULL, -- Balance in default.
    defaulted_loss DOUBLE NOT NULL, -- Expected loss on it.
    guaranteed_balance DOUBLE NOT NULL, -- The part of it that a government guarantees.
    early_arrears DOUBLE NOT NULL, -- Balance 30 or more days late, but not in default.
    total_assets DOUBLE, -- Total assets as reported.
    foreclosed DOUBLE, -- Foreclosed property.
    intangibles DOUBLE, -- Goodwill and other intangible assets.
    pre_provision_income DOUBLE, -- Income before provisions and tax, at a yearly rate.
    texas_ratio DOUBLE, -- Defaulted loans and foreclosed property, over equity and reserves; null where those are zero or less.
    equity_to_assets DOUBLE, -- Reported equity over total assets.
    imputed_share DOUBLE NOT NULL, -- Share of the balance that took its segment's hazard for lack of a rate or term.
    below_curve_share DOUBLE NOT NULL, -- Share of the balance that took it for yielding no more than the curve.
    rejected_share DOUBLE NOT NULL, -- Share of the filing's rows that were rejected.
    control_gap DOUBLE, -- Loans over the bank's own control total, less 1.
    el_to_equity_ceiling DOUBLE, -- The ratio if every rejected row, and any shortfall to the control total, were a total loss. A row with no readable balance counts as a mean one.
    correction_refused BOOLEAN NOT NULL, -- A newer version of the filing was refused, so the older one stands.
    certificate VARCHAR, -- The FDIC certificate number.
    run_id INTEGER NOT NULL
);

-- Banks that have no rank, and why. None of them should be taken as safe.
CREATE TABLE history.unranked_banks (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    reason VARCHAR NOT NULL, -- Why, in words.
    cause VARCHAR NOT NULL, -- no_equity, no_loans, refused, units, no_curve or not_filed.
    total_loans DOUBLE, -- Balance of the accepted loans, if any.
    run_id INTEGER NOT NULL
);

-- Banks that had loans in the period before, and filed none for this one.
CREATE TABLE history.missing_banks (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    bank_name VARCHAR NOT NULL,
    last_filed DATE NOT NULL,
    run_id INTEGER NOT NULL
);
