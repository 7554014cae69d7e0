"""One bank from its filed rows to its market values, without the flow."""

import polars as pl

from loanwatch.risk.hazard.loans import HazardRules, with_imputed_terms
from loanwatch.risk.solvency.market_value import loan_losses, unfiled_bond_loss_share
from loanwatch.risk.solvency.run_rules import RunRules
from loanwatch.risk.solvency.runs import market_solvency
from loanwatch.schemas.filed import BankFigures, Exposures
from loanwatch.schemas.settings.file import load_settings
from loanwatch.schemas.views.watchlist import MarketSolvency
from loanwatch.tasks.records import record, segment_table

US = load_settings(suggested="us")
HAZARD_RULES = record(HazardRules, US.hazards)
RUN_RULES = record(RunRules, US.runs)


def book(*rows):
    """Loans of 100 at 5%, with five years to run, unless they say otherwise."""
    usual = {"bank_id": "A", "segment": "mortgage", "balance": 100.0, "rate": 0.05, "term_years": 5.0}
    exposures = Exposures.conformed(pl.DataFrame([usual | row for row in rows], infer_schema_length=None))
    return with_imputed_terms(exposures, segment_table(US), HAZARD_RULES)


def solvency(loans, history, **figures):
    """The bank's row of `market_solvency`."""
    bank = BankFigures.conformed(pl.DataFrame([{"bank_id": "A", "equity": 80.0} | figures]))
    losses = loan_losses(loans, bank, segment_table(US), history, HAZARD_RULES, RUN_RULES)
    bank = bank.join(losses, on="bank_id", how="left").with_columns(
        total_loans=loans["balance"].sum(), ranking_equity=pl.coalesce("core_equity", "equity")
    )
    bond_loss = unfiled_bond_loss_share(history, HAZARD_RULES, RUN_RULES)
    found = market_solvency(bank, bond_loss, history.months < 36, 0.7, RUN_RULES)
    return MarketSolvency.checked(found).row(0, named=True)
