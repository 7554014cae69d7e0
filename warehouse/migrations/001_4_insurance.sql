-- Results of every run on failure, the fund, premiums, pricing and warnings; and the back-tests.

-- The Cox-Ingersoll-Ross model of the short rate that discounts the premiums.
CREATE TABLE history.rate_models (
    as_of DATE NOT NULL,
    short_rate DOUBLE NOT NULL, -- The continuous rate at the period's end.
    long_run_rate DOUBLE NOT NULL, -- The rate that it reverts to.
    reversion DOUBLE NOT NULL, -- The speed of reversion, a year.
    volatility DOUBLE NOT NULL, -- The volatility.
    source VARCHAR NOT NULL, -- history if fitted to the rates files, else defaults.
    observations INTEGER NOT NULL, -- Monthly changes that the history gave.
    run_id INTEGER NOT NULL
);

-- Chong Luna's premium for insuring a segment's performing loans against default for a year.
CREATE TABLE history.segment_premiums (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    performing_balance DOUBLE NOT NULL, -- The balance insured.
    premium_rate DOUBLE NOT NULL, -- The premium per unit of balance, in closed form, on the calibrated hazard.
    simulated_rate DOUBLE NOT NULL, -- The same, over simulated paths of the rate.
    simulated_rate_se DOUBLE NOT NULL, -- Its standard error.
    implied_premium_rate DOUBLE NOT NULL, -- The closed form on the implied hazard, as the paper has it.
    gross_premium DOUBLE NOT NULL, -- premium_rate times the balance.
    net_premium DOUBLE NOT NULL, -- That, less the reserves that defaulted loans leave over, and not below zero.
    flat_fee_rate DOUBLE NOT NULL, -- The flat fee, which is charged on deposits and not on loans.
    run_id INTEGER NOT NULL
);

-- Each bank's performing loans as the failure model sees them, kept so that it can be fitted again.
CREATE TABLE history.failure_cells (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    at_risk DOUBLE NOT NULL,
    pd DOUBLE NOT NULL,
    rho DOUBLE NOT NULL,
    squares DOUBLE NOT NULL,
    arrears_at_risk DOUBLE NOT NULL,
    large BOOLEAN NOT NULL,
    run_id INTEGER NOT NULL
);

-- Each ranked bank's chance of failing, and what it should pay for deposit insurance.
CREATE TABLE history.premiums (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    failure_probability DOUBLE NOT NULL, -- The chance that it is closed within a year.
    insured_deposits DOUBLE, -- Its insured deposits.
    flat_premium DOUBLE, -- What it pays under the flat fee.
    risk_based_premium DOUBLE, -- The fair premium rescaled, within the floor and cap, to raise what the flat fee raises.
    fair_premium DOUBLE, -- The fund's expected loss on this bank.
    premium_change DOUBLE, -- Risk-based less flat: above zero, it would pay more than today.
    risk_based_rate DOUBLE, -- The risk-based premium over insured deposits.
    tail_contribution DOUBLE, -- Its part of the fund's expected shortfall at premiums.fund_confidence.
    insured_basis VARCHAR, -- filed, estimated_from_accounts, or assumed (a share of deposits, by premiums.insured_share).
    assets_assumed BOOLEAN NOT NULL, -- Total assets were not filed, so failure.loans_to_assets gave them.
    reason VARCHAR, -- Why it has no premium, if so.
    cushion DOUBLE NOT NULL, -- The new losses that would bring it to the closure point: the next three, less the two after.
    tangible_equity DOUBLE NOT NULL, -- The ranking's equity, less intangibles.
    spare_reserves DOUBLE NOT NULL, -- The reserves that it need not keep.
    counted_income DOUBLE NOT NULL, -- The part of a year's income that counts.
    losses_in_hand DOUBLE NOT NULL, -- A year's losses on defaulted loans, early arrears and foreclosed property.
    closure_point DOUBLE NOT NULL, -- The capital below which it can be closed: failure.closure_capital of its assets.
    run_id INTEGER NOT NULL
);

-- The insurance fund's loss in a year, over the ranked banks that have a deposit figure.
CREATE TABLE history.fund_loss (
    as_of DATE NOT NULL,
    confidence DOUBLE NOT NULL,
    expected_loss DOUBLE NOT NULL, -- The fund's mean loss.
    var DOUBLE NOT NULL, -- The size that the fund needs in order to last the year with this confidence.
    expected_shortfall DOUBLE NOT NULL, -- Its mean loss in the years beyond that.
    fund_size DOUBLE NOT NULL, -- premiums.fund_size, else one year of the flat fee.
    depletion_probability DOUBLE NOT NULL, -- The chance that a fund of that size runs out.
    insured_deposits DOUBLE NOT NULL, -- Insured deposits of all those banks.
    expected_failures DOUBLE NOT NULL, -- The sum of every ranked bank's failure probability.
    lenders_left_out INTEGER NOT NULL, -- Lenders that filed, but have no rank or no deposit figure. The fund needs more for them.
    run_id INTEGER NOT NULL
);

-- Points on the fund's loss distribution.
CREATE TABLE history.fund_loss_curve (
    as_of DATE NOT NULL,
    exceedance DOUBLE NOT NULL,
    loss DOUBLE NOT NULL,
    run_id INTEGER NOT NULL
);

-- The rate that each segment is lent at, beside Medvedev's least safe rate for a one-year loan.
CREATE TABLE history.pricing_safety (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment VARCHAR NOT NULL,
    performing_balance DOUBLE NOT NULL, -- The performing balance.
    rate_charged DOUBLE, -- Its mean nominal rate; null if no loan gives one.
    least_safe_rate DOUBLE, -- The least rate at which the expected loss is zero; null if there is none.
    margin DOUBLE, -- The rate charged less that.
    below_safe_rate BOOLEAN, -- The segment is lent below it.
    repayment_probability DOUBLE NOT NULL, -- 1 - PD x LGD.
    base_rate DOUBLE, -- The cost of funds; null with no curve and no setting.
    run_id INTEGER NOT NULL
);

-- Signals that a bank needs a look.
CREATE TABLE history.warnings (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    rule VARCHAR NOT NULL, -- The rule that fired.
    severity VARCHAR NOT NULL, -- moderate or severe.
    figure DOUBLE, -- The bank's figure.
    threshold DOUBLE, -- The threshold that it passed.
    message VARCHAR NOT NULL, -- The warning, in a sentence.
    run_id INTEGER NOT NULL
);

-- The latest back-test: how well each measure foretold the failures that followed each period.
CREATE TABLE ledger.backtest_scores (
    as_of DATE NOT NULL,
    horizon_years DOUBLE NOT NULL, -- Failures count up to this long after the period.
    measure VARCHAR NOT NULL, -- The measure that banks were ordered by.
    banks INTEGER NOT NULL, -- Ranked banks.
    failures INTEGER NOT NULL, -- Those that failed within the horizon.
    auc DOUBLE, -- The chance that a failed bank is ordered ahead of a surviving one.
    auc_low DOUBLE, -- Lower end of its 95% interval.
    auc_high DOUBLE, -- Upper end.
    top_1_pct INTEGER NOT NULL, -- Failures among the riskiest 1% of banks.
    top_2_pct INTEGER NOT NULL, -- Among the riskiest 2%.
    top_5_pct INTEGER NOT NULL, -- Among the riskiest 5%.
    caveat VARCHAR, -- Why the figures should not be relied on, if so.
    run_id INTEGER NOT NULL -- The run whose results were tested.
);

-- The latest back-test: expected against real failures in the next year, by decile of probability.
CREATE TABLE ledger.backtest_deciles (
    as_of DATE NOT NULL,
    decile INTEGER NOT NULL, -- 1 is the riskiest tenth of the banks.
    banks INTEGER NOT NULL, -- Banks in it.
    expected_failures DOUBLE NOT NULL, -- The sum of their one-year failure probabilities.
    failures_in_year INTEGER NOT NULL, -- Those that failed within a year.
    failures INTEGER NOT NULL, -- Those that failed within the horizon.
    run_id INTEGER NOT NULL
);

-- The latest back-test: how often a warning was followed by a failure.
CREATE TABLE ledger.backtest_warnings (
    as_of DATE NOT NULL,
    rule VARCHAR NOT NULL, -- The rule; any and any_severe count a bank once.
    warned INTEGER NOT NULL, -- Ranked banks that had the warning.
    failures INTEGER NOT NULL, -- Those that failed within the horizon.
    hit_rate DOUBLE, -- Failures over banks warned.
    share_of_failures DOUBLE, -- The share of all failures that had the warning.
    run_id INTEGER NOT NULL
);

-- The latest back-test: each failure within the horizon of a period.
CREATE TABLE ledger.backtest_failures (
    as_of DATE NOT NULL,
    bank_id VARCHAR,
    listed_as VARCHAR NOT NULL, -- The id in the list of failures.
    bank_name VARCHAR,
    failed_on DATE NOT NULL, -- The day that it was closed.
    rank INTEGER, -- Its rank in that period.
    failure_probability DOUBLE,
    outcome VARCHAR NOT NULL, -- caught (in the top 5% by probability), missed, or unmatched (no ranked bank has its id).
    run_id INTEGER NOT NULL
);
