-- What a scenario does to a bank's capital, its market equity and its chance of a run.

ALTER TABLE history.stress_results ADD COLUMN horizon_quarters INTEGER;
ALTER TABLE history.stress_results ADD COLUMN resources DOUBLE;
ALTER TABLE history.stress_results ADD COLUMN added_loss DOUBLE;
ALTER TABLE history.stress_results ADD COLUMN impact DOUBLE;
ALTER TABLE history.stress_results ADD COLUMN impact_rank INTEGER;
ALTER TABLE history.stress_results ADD COLUMN market_equity DOUBLE;
ALTER TABLE history.stress_results ADD COLUMN equity_after_run DOUBLE;
ALTER TABLE history.stress_results ADD COLUMN run_probability DOUBLE;
