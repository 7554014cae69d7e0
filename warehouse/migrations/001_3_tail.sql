-- Results of every run on the bad year: joint default, capital, allocation, stress and indicators.

-- The chance that a bank's segments default together within a year, under the copula.
CREATE TABLE history.joint_default (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    p_all DOUBLE, -- That all default; null if no segment has a PD above zero.
    p_all_independent DOUBLE, -- The same, were they independent.
    p_any DOUBLE, -- That at least one defaults.
    p_any_independent DOUBLE, -- The same, were they independent.
    segments INTEGER NOT NULL, -- Segments counted: those with a PD above zero, at most the 12 largest.
    relative_error DOUBLE, -- Largest relative standard error of the integration.
    run_id INTEGER NOT NULL
);

-- The chance that at least so many of a bank's segments default within a year.
CREATE TABLE history.joint_default_counts (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    at_least INTEGER NOT NULL, -- The number of segments.
    probability DOUBLE NOT NULL, -- Under the copula.
    independent DOUBLE NOT NULL, -- Were the segments independent.
    run_id INTEGER NOT NULL
);

-- The chance that two of a bank's segments both default within a year.
CREATE TABLE history.joint_default_pairs (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    segment_a VARCHAR NOT NULL, -- One segment.
    segment_b VARCHAR NOT NULL, -- The other.
    probability DOUBLE NOT NULL, -- Under the copula.
    independent DOUBLE NOT NULL, -- Were the segments independent.
    run_id INTEGER NOT NULL
);

-- Each bank's loss in a bad year. Loans already in default count in every figure.
CREATE TABLE history.capital (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL, -- The confidence level.
    var DOUBLE NOT NULL, -- Value at risk: the loss that is exceeded with chance 1 - confidence.
    var_se DOUBLE NOT NULL, -- Its standard error from sampling.
    expected_shortfall DOUBLE NOT NULL, -- The mean loss in that worst share of years.
    economic_capital DOUBLE NOT NULL, -- VaR less expected loss.
    expected_loss DOUBLE NOT NULL, -- The mean loss over the horizon.
    irb_capital DOUBLE NOT NULL, -- Basel's IRB requirement on the performing loans: one year, 99.9%, with no floors.
    engine VARCHAR NOT NULL, -- exact, or small_loans_pooled where the smallest loans count at their conditional mean.
    run_id INTEGER NOT NULL
);

-- Points on each bank's loss distribution.
CREATE TABLE history.loss_curves (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    exceedance DOUBLE NOT NULL, -- The chance of a greater loss.
    loss DOUBLE NOT NULL, -- The loss.
    run_id INTEGER NOT NULL
);

-- Each bank's tail loss, split among its segments and its units.
CREATE TABLE history.capital_allocation (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    method VARCHAR NOT NULL, -- var splits capital.var by stand-alone VaR; cte and euler split capital.expected_shortfall.
    dimension VARCHAR NOT NULL, -- segment or unit.
    member VARCHAR NOT NULL, -- The segment or the unit.
    standalone DOUBLE NOT NULL, -- The member's own VaR (method var) or expected shortfall.
    allocated DOUBLE NOT NULL, -- Its part of the bank's figure.
    diversification_benefit DOUBLE NOT NULL, -- Stand-alone less allocated.
    exceeds_standalone BOOLEAN NOT NULL, -- It is allocated more than it would need alone.
    run_id INTEGER NOT NULL
);

-- Each bank under each scenario.
CREATE TABLE history.stress_results (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL, -- The scenario's name; baseline has no shock.
    expected_loss DOUBLE NOT NULL, -- Expected loss under the scenario.
    var DOUBLE NOT NULL, -- VaR under the scenario, at the level of stress.confidence.
    equity_after DOUBLE, -- ranking_equity less the expected loss, plus value_change; null for an unranked bank.
    rank INTEGER, -- Rank by that loss over equity; 1 is the riskiest.
    value_change DOUBLE NOT NULL, -- Change in the value of performing loans from a shift of the curve.
    loan_premium DOUBLE NOT NULL, -- Chong Luna's premium on the performing loans, discounted on the shifted curve.
    run_id INTEGER NOT NULL
);

-- How each bank's VaR reacts. An elasticity of 1 means that it rises 10% when the input does.
CREATE TABLE history.sensitivities (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    pd_elasticity DOUBLE, -- To PDs.
    lgd_elasticity DOUBLE, -- To LGDs, which stop at 1.
    volatility_elasticity DOUBLE, -- To the factors' volatility.
    correlation_elasticity DOUBLE, -- To the correlations between factors.
    var_independent DOUBLE NOT NULL, -- VaR with independent factors.
    var_blended DOUBLE NOT NULL, -- Garbowski's eq. 3: a blend of that and today's VaR, by stress.blend.
    breaking_pd_multiple DOUBLE, -- The multiple of PDs at which expected loss uses up equity; 0 if defaults already do, null if none does.
    run_id INTEGER NOT NULL
);

-- Zaslavska's indicators over the PDs of performing loans, weighted by balance, and measures of concentration.
CREATE TABLE history.portfolio_indicators (
    as_of DATE NOT NULL,
    bank_id VARCHAR NOT NULL,
    mean_pd DOUBLE, -- The mean PD (her L).
    pd_variance DOUBLE, -- The variance of PDs.
    pd_deviation DOUBLE, -- Its square root.
    semivariance_below DOUBLE, -- The part of the variance below the mean (her PSV).
    semivariance_above DOUBLE, -- The part above the mean (her NSV), which is the dangerous side.
    skewness DOUBLE, -- The skewness of PDs.
    dc DOUBLE, -- Her coefficient Dc. It does not order portfolios by risk, and nothing ranks or warns on it.
    segment_herfindahl DOUBLE NOT NULL, -- Sum of the segments' squared shares of the balance.
    borrower_herfindahl DOUBLE, -- The same over borrowers; null for a bank with pools.
    top_1_share DOUBLE, -- The largest borrower's share of the balance, of those outside pools; null if there is none.
    top_5_share DOUBLE, -- The five largest.
    top_10_share DOUBLE, -- The ten largest.
    top_20_share DOUBLE, -- The twenty largest.
    granularity_adjustment DOUBLE, -- What lumpiness adds to the one-factor 99.9% VaR, to first order; null for a bank with pools, or too few loans for it to hold.
    run_id INTEGER NOT NULL
);
