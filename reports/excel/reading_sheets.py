"""The workbook's sheets for people: a subject each, under plain headings in the report's language."""

from functools import partial

import polars as pl

from ...schemas.contributions import contribution_name
from ..content.bank_sheet import RISKIER, with_enough_peers, without_stand_ins
from ..results import Row
from ..words.vocabulary import glossary
from .loan_sheets import LoanSheets
from .sheet_maker import Column, SheetMaker
from .sheets import Sheet

_TREND_PERIODS = 24

col = pl.col


class ReadingSheets(SheetMaker):
    """The sheets on the banks, the fund and the data."""

    def _listing(self) -> list[Column]:
        return [
            self._column("position", "position", "count"),
            self._column("status", self._named(self._banks, "status", "statuses")),
            self._column("failure_in_year", "failure_probability", "probability"),
        ]

    def _outlook(self) -> list[Column]:
        return [
            self._column("model_status", self._named(self._banks, "model_status", "statuses")),
            self._column("three_year_chance", "three_year_probability", "probability"),
            self._column("capital_ratio", "capital_ratio", "ratio"),
            self._column("basis", self._named(self._banks, "basis", "capital_bases")),
        ]

    def _why(self, reasons: dict[str, list[Row]]) -> Column:
        texts = {bank: "; ".join(map(self._say.reason, rows)) for bank, rows in reasons.items()}
        return self._column("why", col("bank_id").replace_strict(texts, default=None, return_dtype=pl.String))

    def _vulnerable(self) -> Sheet:
        rows = self._results.vulnerable.join(
            self._banks.select("bank_id", "label"), on="bank_id", maintain_order="left"
        )
        columns = [
            self._column("bank", "label"),
            self._column("id", "bank_id"),
            self._column("three_year_chance", "three_year_probability", "probability"),
            self._column("failure_in_year", "failure_probability", "probability"),
            self._why(self._results.vulnerabilities),
        ]
        return self._sheet("vulnerable", rows, columns)

    def _bridge(self) -> Sheet:
        rows = self._results["failure_contributions"].filter(kind="change").sort(-col("value").abs(), "place")
        cause = self._in_words(rows, "name", lambda name: self._say.message(contribution_name(name)))
        columns = [self._column("cause", cause), self._column("change_in_chance", "value", "probability")]
        return self._of_banks("bridge", rows, columns)

    def _decisions(self) -> Sheet:
        rows = self._results.decisions
        columns = [
            self._column("bank", self._in_words(rows, "bank_id", self._results.label)),
            self._column("id", "bank_id"),
            self._column("from_period", "from"),
            self._column("until", "until"),
            self._column("decided_by", "by"),
            self._column("decision_and_why", self._in_words(rows, "message", self._say.message)),
        ]
        return self._sheet("decisions", rows, columns)

    def _capital(self) -> Sheet:
        """Unranked banks are in it too, and the worst category comes first."""
        rows = self._results["regulatory_capital"].sort(-col("category_number"), "capital_ratio", "bank_id")
        further = ("total", "tier1", "core", "leverage")
        columns = [
            self._column("bank", self._in_words(rows, "bank_id", self._results.label)),
            self._column("id", "bank_id"),
            self._column("capital_ratio", "capital_ratio", "ratio"),
            self._column("basis", self._named(rows, "basis", "capital_bases")),
            self._column("minimum", "minimum_ratio", "ratio"),
            self._column("capital_category", self._named(rows, "category", "capital_categories")),
            *self._amounts(lacking="shortfall"),
            *(
                Column(self._say.name("capital_bases", each), col(f"{each}_ratio"), "ratio")
                for each in further
            ),
            self._column("period", "capital_as_of"),
        ]
        return self._sheet("capital", rows, columns)

    def _macro(self) -> Sheet:
        rows = self._results["macro_results"].sort("scenario")
        columns = [
            self._column("scenario", self._named(rows, "scenario", "scenarios")),
            self._column("today", "capital_ratio", "ratio"),
            self._column("least_ratio", "least_capital_ratio", "ratio"),
            self._column("in_quarter", "least_quarter", "count"),
            self._column("minimum", "minimum_ratio", "ratio"),
            self._column("basis", self._named(rows, "basis", "capital_bases")),
            self._column("capital_category", self._named(rows, "least_category", "capital_categories")),
            *self._amounts(loan_losses="loss", lacking="shortfall"),
            self._column("binding", self._named(rows, "binding_basis", "capital_bases")),
            self._column("breaking_share", "breaking_share", "ratio"),
        ]
        return self._of_banks("macro", rows, columns)

    def _listed(self) -> Sheet:
        before = self._results.before("watchlist").select("bank_id", was="status")
        rows = self._banks.filter(col("status") != "clear").join(before, on="bank_id", how="left")
        columns = [
            *self._listing(),
            self._why(self._results.reasons),
            self._column("by_credit", "credit_probability", "probability"),
            self._column("by_run", "run_probability", "probability"),
            self._column("expected_cost", "expected_cost", "money"),
            self._column("status_before", self._named(rows, "was", "statuses")),
            *self._outlook(),
        ]
        return self._of_banks("listed", rows, columns)

    def _all_banks(self) -> Sheet:
        columns = [
            self._column("location", "location"),
            *self._listing(),
            *self._amounts(total_assets="total_assets", loans="total_loans", equity_as_reported="equity"),
            *self._amounts(loss_stock="expected_loss", loss_flow="expected_charge_offs"),
            self._column("ratio", "el_to_equity", "ratio"),
            self._column("rank", "rank", "count"),
            self._column("warnings", "warnings", "count"),
            *self._outlook(),
        ]
        return self._of_banks("banks", self._banks, columns)

    def _warnings(self) -> Sheet:
        rows = self._results["warnings"].sort(col("severity") != "severe", "rule")
        rows = rows.with_columns(words=pl.Series(map(self._say.warning, rows.to_dicts()), dtype=pl.String))
        columns = [
            self._column("severity", self._in_words(rows, "severity", self._say)),
            self._column("warning", self._named(rows, "rule", "rule_names")),
            self._column("detail", "words"),
        ]
        return self._of_banks("warnings", rows, columns)

    def _ratios(self, key: str, figure: str) -> Sheet:
        """A row for each bank, and a column for each ratio."""
        rows = with_enough_peers(without_stand_ins(self._results["bank_ratios"]))
        groups = {
            row["peer_group"]: self._say.peer_group(row) for row in rows.unique("peer_group").to_dicts()
        }
        wide = rows.pivot("ratio", index=["bank_id", "peer_group"], values=figure)
        terms = glossary(self._say.code)
        ratios = [Column(terms[name].term, col(name), "ratio") for name in RISKIER if name in wide.columns]
        return self._of_banks(key, wide, [self._column("group", col("peer_group").replace(groups)), *ratios])

    def _loans(self) -> Sheet:
        rows = self._results["segment_risk"].sort(-col("balance"))
        columns = [
            self._column("segment", self._named(rows, "segment", "segment_names")),
            *self._amounts(balance="balance", in_default="defaulted_balance"),
            self._column("pd", "pd", "ratio"),
            self._column("lgd", "lgd", "ratio"),
            *self._amounts(loss_stock="expected_loss", loss_flow="expected_charge_offs"),
            self._column("rate", "rate", "ratio"),
        ]
        return self._of_banks("loans", rows, columns)

    def _runs(self) -> Sheet:
        rows = self._results["market_solvency"]

        amounts = "bond_loss loan_loss market_equity equity_after_run uninsured_deposits liquid_assets"
        columns = [
            *self._amounts(**{name: name for name in amounts.split()}),
            self._column("funding_gap", "funding_gap", "ratio"),
            self._column("by_run", "run_probability", "probability"),
            self._column(
                "assumed_column", self._in_words(rows, "assumed", partial(self._say.names, "run_assumptions"))
            ),
        ]
        return self._of_banks("runs", rows, columns)

    def _stress(self) -> Sheet:
        """The equity that each scenario leaves."""
        scenarios = self._derived.system_stress.sort(col("scenario") != "baseline", "ratio", "scenario")[
            "scenario"
        ]
        rows = self._banks.select("bank_id", "ranking_equity")
        columns = self._amounts(equity="ranking_equity")
        for number, scenario in enumerate(scenarios):
            left = self._results["stress_results"].filter(scenario=scenario)
            rows = rows.join(left.select("bank_id", col("equity_after").alias(str(number))), on="bank_id")
            columns.append(Column(self._say.name("scenarios", scenario), col(str(number)), "money"))
        return self._of_banks("stress", rows, columns)

    def _tariff(self) -> Sheet:
        columns = [
            self._column("risk_category", "risk_category", "count"),
            self._column("tariff_chance", "tariff_probability", "probability"),
            self._column("insured", "insured_deposits", "money"),
            self._column("notice_rate", "risk_based_rate", "probability"),
            *self._amounts(notice_amount="risk_based_premium", flat_fee="flat_premium"),
            self._column("next_equity_column", "equity_to_next_category", "money"),
            self._column("assessment_base", "assessment_base", "money"),
        ]
        return self._of_banks("tariff", self._results["premiums"], columns)

    def _fund(self) -> Sheet:
        columns = [
            self._column("years_axis", "horizon_years", "count"),
            self._column("confidence", "confidence", "ratio"),
            self._column("failures_expected", "expected_failures", "number"),
            self._column("failures", "failures", "count"),
            *self._amounts(loss="loss", needed_fund="needed_fund"),
        ]
        return self._sheet("fund", self._results["fund_outlook"].sort("confidence", "horizon_years"), columns)

    def _trends(self) -> Sheet:
        rows = self._derived.trends.join(self._derived.history, on="as_of", how="left").sort("as_of")
        columns = [
            self._column("period", "as_of"),
            self._column("listed", "listed", "count"),
            self._column("failures_expected", "expected_failures", "number"),
            self._column("banks", "banks", "count"),
            *self._amounts(
                expected_cost="expected_cost", loans="total_loans", in_default="defaulted_balance"
            ),
            *self._amounts(equity="ranking_equity", loss_stock="expected_loss"),
            self._column("ratio", "ratio", "ratio"),
        ]
        return self._sheet("trends", rows, columns)._replace(charted_columns=2)

    def _bank_trends(self) -> Sheet:
        """Each listed bank's probability of failure, by period."""
        days = self._results.recent_periods(_TREND_PERIODS)
        rows = self._results.since("watchlist", days[0], self._results.listed["bank_id"].to_list())
        wide = rows.pivot("as_of", index="bank_id", values="failure_probability")
        periods = [
            Column(self._say.day(day), col(str(day)), "probability") for day in days if str(day) in wide
        ]
        return self._of_banks("bank_trends", wide, periods)

    def _faults(self) -> Sheet:
        results = self._results
        kinds = {
            "files_refused": results.refused_files.select("file", "message"),
            "files_in_part": results.files_read_in_part.select("file", "message"),
            "unranked": results.unranked_lenders.select("bank_id", message="reason"),
            "notes": results.coded("notes").select("bank_id", "message"),
            "rows_rejected": results.rejected_rows.select("bank_id", "file", "line", "message"),
        }
        rows = pl.concat(
            [each.with_columns(kind=pl.lit(self._say(key))) for key, each in kinds.items()], how="diagonal"
        )
        columns = [
            self._column("cause", "kind"),
            self._column("bank", self._in_words(rows, "bank_id", results.label)),
            self._column("file", "file"),
            self._column("line", "line", "count"),
            self._column("detail", self._in_words(rows, "message", self._say.message)),
        ]
        return self._sheet("faults", rows, columns)

    def _glossary(self) -> Sheet:
        terms = [(entry.term, entry.meaning) for entry in glossary(self._say.code).values()]
        rows = pl.DataFrame(terms, ["term", "meaning"], orient="row")
        return self._sheet("glossary", rows, [self._column(name, name) for name in rows.columns])

    def all(self) -> list[Sheet]:
        """The sheets that have rows, and the watch list even if it is empty."""
        others = [
            self._vulnerable(),
            self._all_banks(),
            self._decisions(),
            self._bridge(),
            self._warnings(),
            self._ratios("ratios", "value"),
            self._ratios("peers", "peer_percentile"),
            self._loans(),
            *LoanSheets(self._results, self._derived, self._say).all(),
            self._capital(),
            self._macro(),
            self._runs(),
            self._stress(),
            self._tariff(),
            self._fund(),
            self._trends(),
            self._bank_trends(),
            self._faults(),
            self._glossary(),
        ]
        return [self._listed(), *(sheet for sheet in others if len(sheet.rows))]
