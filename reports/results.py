"""A period's published results, as the reports read them from the views."""

import json
from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from ..schemas.messages import as_messages
from ..warehouse.database import Database
from ..warehouse.record.changes import restated_periods

Row = dict[str, Any]

_ENDINGS = ("merged_into", "closed", "failed")  # the decisions that end a bank

col = pl.col


def by_bank(rows: pl.DataFrame) -> dict[str, list[Row]]:
    """The rows of each bank that has any, in their order, by its id."""
    found: dict[str, list[Row]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(row["bank_id"], []).append(row)
    return found


class Results:
    """One period's rows of each view. Given `bank`, the views that go by bank hold only that bank's rows."""

    def __init__(self, database: Database, as_of: date, bank: str | None = None) -> None:
        self.database = database
        self.as_of = as_of
        self._bank = bank
        self._views: dict[tuple[str, date | None], pl.DataFrame] = {}
        self.previous: date | None = database.value(
            "SELECT max(as_of) FROM periods WHERE as_of < $as_of", as_of=as_of
        )

    def _rows(self, view: str, as_of: date | None) -> pl.DataFrame:
        if (view, as_of) not in self._views:
            if self._bank is not None and "bank_id" in self.database.columns(view):
                rows = self.database.frame(
                    f"FROM {view} WHERE as_of = $as_of AND bank_id = $bank", as_of=as_of, bank=self._bank
                )
            else:
                rows = self.database.frame(f"FROM {view} WHERE as_of = $as_of", as_of=as_of)
            self._views[view, as_of] = rows
        return self._views[view, as_of]

    def __getitem__(self, view: str) -> pl.DataFrame:
        return self._rows(view, self.as_of)

    def coded(self, view: str) -> pl.DataFrame:
        """A view's rows with each message in the place of its English, for `Language.message`."""
        return as_messages(self[view])

    def before(self, view: str) -> pl.DataFrame:
        """A view's rows in the previous period; empty if there is none."""
        return self._rows(view, self.previous)

    def since(self, view: str, first: date, bank_ids: Collection[str]) -> pl.DataFrame:
        """The given banks' rows of a view, in the periods from `first` to this one, in order."""
        wanted = pl.DataFrame({"bank_id": list(bank_ids)}, {"bank_id": pl.String})
        with self.database.seeing("wanted", wanted):
            return self.database.frame(
                f"FROM {view} SEMI JOIN wanted USING (bank_id) WHERE as_of BETWEEN $first AND $last ORDER BY as_of",
                first=first,
                last=self.as_of,
            )

    def summed(self, view: str, by: str, columns: Collection[str], bank: str | None) -> pl.DataFrame:
        """The sums of a view's columns over this period and the earlier ones, of one bank or of all."""
        sums = ", ".join(f"sum({name})::DOUBLE AS {name}" for name in columns)
        return self.database.frame(
            f"""SELECT {by}, {sums} FROM {view} WHERE as_of <= $as_of AND bank_id = coalesce($bank, bank_id)
            GROUP BY ALL ORDER BY ALL""",
            as_of=self.as_of,
            bank=bank,
        )

    def common_borrowers(self, most: int) -> pl.DataFrame:
        """The largest of the borrowers who owe several lenders."""
        return self.database.frame(
            f"FROM borrowers WHERE as_of = $as_of AND lenders > 1 ORDER BY balance DESC, national_id LIMIT {most}",
            as_of=self.as_of,
        )

    def recent_periods(self, most: int) -> list[date]:
        """At most `most` periods that end with this one, in order."""
        query = f"SELECT as_of FROM periods WHERE as_of <= $as_of ORDER BY as_of DESC LIMIT {most}"
        return sorted(self.database.frame(query, as_of=self.as_of)["as_of"])

    @cached_property
    def period(self) -> Row:
        """The period's row of `periods`."""
        return self.coded("periods").row(0, named=True)

    @cached_property
    def settings(self) -> Row:
        """The settings that the period was computed with."""
        settings: Row = json.loads(self.period["settings"])
        return settings

    @cached_property
    def run(self) -> Row:
        """The row of `runs` that computed the period."""
        return self.database.frame("FROM runs WHERE run_id = $run", run=self.period["run_id"]).row(
            0, named=True
        )

    @cached_property
    def ranked(self) -> int:
        """How many banks have a rank."""
        return int(
            self.database.value("SELECT count(*) FROM bank_rankings WHERE as_of = $as_of", as_of=self.as_of)
        )

    @cached_property
    def banks(self) -> pl.DataFrame:
        """The ranking, with each bank's probability, warnings, earlier ratio and status."""
        counts = (
            self["warnings"]
            .group_by("bank_id")
            .agg(
                warnings=pl.len(),
                severe=(col("severity") == "severe").sum(),
                weak=col("rule")
                .is_in(
                    [
                        "poor_filing",
                        "refused_correction",
                        "doubtful_units",
                        "doubtful_filing",
                        "doubtful_values",
                    ]
                )
                .any(),
            )
        )
        banks = self["bank_rankings"]
        for more in (
            counts,
            self["premiums"].select("bank_id", "failure_probability"),
            self.before("bank_rankings").select("bank_id", ratio_before="el_to_equity"),
            self["watchlist"].select("bank_id", "status"),
        ):
            banks = banks.join(more, on="bank_id", how="left")
        banks = banks.with_columns(col("warnings", "severe").fill_null(0), col("weak").fill_null(False))
        return banks.sort("rank")

    @cached_property
    def unranked_lenders(self) -> pl.DataFrame:
        """The banks that have loans and no rank, the largest first, and those that did not file last."""
        lenders = self.coded("unranked_banks").filter(col("cause") != "no_loans")
        return lenders.sort(col("cause") == "not_filed", -col("total_loans"), "bank_id", nulls_last=True)

    @cached_property
    def decisions(self) -> pl.DataFrame:
        """The decisions that the period used, each with whether it `ends` its bank. The latest come first."""
        decisions = self.coded("period_decisions").with_columns(ends=col("action").is_in(_ENDINGS))
        return decisions.sort("from", descending=True, maintain_order=True)

    @cached_property
    def outside_ranking(self) -> pl.DataFrame:
        """The banks with no rank, and the `cause`: one of `unranked_banks`, or the decision that ended the bank."""
        ended = self.decisions.filter("ends").select("bank_id", cause="action").sort("bank_id")
        unranked = self["unranked_banks"].sort(col("cause") == "no_loans", "bank_name", "bank_id")
        banks = pl.concat([unranked.select("bank_id", "bank_name", "cause"), ended], how="diagonal")
        return banks.unique("bank_id", keep="last", maintain_order=True)

    @cached_property
    def directory(self) -> pl.DataFrame:
        """Every bank's id, name and `location`, by rank. Those with no rank follow, as they were last known."""
        last_known = self.database.frame(
            """SELECT bank_id, arg_max(bank_name, as_of) AS last_name, arg_max(location, as_of) AS location
            FROM (FROM bank_rankings UNION ALL BY NAME FROM unranked_banks) WHERE as_of < $as_of GROUP BY bank_id""",
            as_of=self.as_of,
        )
        others = self.outside_ranking.join(last_known, on="bank_id", how="left", maintain_order="left")
        others = others.select("bank_id", pl.coalesce("bank_name", "last_name", "bank_id"), "location")
        return pl.concat([self["bank_rankings"].sort("rank").select(others.columns), others])

    @cached_property
    def _labels(self) -> dict[str, str]:
        banks = self.directory
        by_place = col("location").is_not_null() & pl.struct("bank_name", "location").is_unique()
        apart = pl.when(by_place).then("location").otherwise("bank_id")
        label = pl.when(col("bank_name").is_unique()).then("bank_name")
        return dict(banks.select("bank_id", label.otherwise(pl.format("{} ({})", "bank_name", apart))).rows())

    def has_bank(self, bank_id: str) -> bool:
        """Whether the period has the bank, ranked or not."""
        return bank_id in self._labels

    def label(self, bank_id: str, otherwise: str | None = None) -> str:
        """A bank's name. Banks of one name are told apart by their place, or else by their id."""
        return self._labels.get(bank_id, otherwise or bank_id)

    @cached_property
    def watchlist(self) -> pl.DataFrame:
        """Every ranked bank's row of `watchlist`, by position."""
        return self["watchlist"].sort("position")

    @cached_property
    def listed(self) -> pl.DataFrame:
        """The rows of the banks that are not clear."""
        return self.watchlist.filter(col("status") != "clear")

    @cached_property
    def predates_watchlist(self) -> bool:
        """Whether banks are ranked and there is no watch list, as in the results of format 1."""
        return self.watchlist.is_empty() and not self["bank_rankings"].is_empty()

    @cached_property
    def reasons(self) -> dict[str, list[Row]]:
        """Each listed bank's rows of `watchlist_reasons`, in order, by its id."""
        return by_bank(self["watchlist_reasons"].sort("place"))

    @cached_property
    def vulnerable(self) -> pl.DataFrame:
        """The rows of the banks that are clear but vulnerable, the likeliest to fail within three years first."""
        return self.watchlist.filter("vulnerable").sort(-col("three_year_probability"), "position")

    @cached_property
    def vulnerabilities(self) -> dict[str, list[Row]]:
        """Each bank's rows of `vulnerability_reasons`, in order, by its id."""
        return by_bank(self["vulnerability_reasons"].sort("place"))

    @cached_property
    def period_totals(self) -> pl.DataFrame:
        """Sums over the ranked banks, in this period and the earlier ones. Null where a period lacks the view."""
        return self.database.frame(
            """WITH rankings AS (
                SELECT as_of, count(*) AS banks, sum(total_loans) AS total_loans,
                    sum(defaulted_balance) AS defaulted_balance, sum(expected_loss) AS expected_loss,
                    sum(ranking_equity) AS ranking_equity
                FROM bank_rankings GROUP BY as_of
            ), lists AS (
                SELECT as_of, count(*) FILTER (status <> 'clear') AS listed,
                    sum(failure_probability) AS expected_failures, sum(expected_cost) AS expected_cost
                FROM watchlist GROUP BY as_of
            )
            FROM rankings LEFT JOIN lists USING (as_of) WHERE as_of <= $as_of ORDER BY as_of""",
            as_of=self.as_of,
        )

    @cached_property
    def restatement(self) -> Row | None:
        """The row of `restated_periods` by which these figures replaced earlier ones, if they did."""
        restated = restated_periods(self.database, self.period["run_id"]).filter(as_of=self.as_of)
        return next(restated.iter_rows(named=True), None)

    @cached_property
    def restated_before(self) -> list[date]:
        """The earlier periods that were restated or withdrawn since this one was first published."""
        first_run = self.database.value(
            "SELECT min(run_id) FROM ledger.period_changes WHERE as_of = $as_of", as_of=self.as_of
        )
        periods = restated_periods(self.database, first_run)["as_of"]
        return sorted({as_of for as_of in periods if as_of < self.as_of})

    @cached_property
    def _faulty_files(self) -> pl.DataFrame:
        query = "FROM files WHERE status IN ('refused', 'partly_refused', 'waiting') ORDER BY file"
        return as_messages(self.database.frame(query))

    @property
    def refused_files(self) -> pl.DataFrame:
        """The files that gave nothing, of any period, since a refused file often has none."""
        return self._faulty_files.filter(col("status") != "partly_refused")

    @property
    def files_read_in_part(self) -> pl.DataFrame:
        """The files of which only some filings were refused, of any period."""
        return self._faulty_files.filter(status="partly_refused")

    @cached_property
    def rejected_rows(self) -> pl.DataFrame:
        """The rejected rows of this period, and those whose period could not be read."""
        query = "FROM rejected_rows WHERE coalesce(as_of, $as_of) = $as_of ORDER BY file, line"
        return as_messages(self.database.frame(query, as_of=self.as_of))

    def featured(self, riskiest: int, largest: int, listed: int) -> list[str]:
        """The banks whose pages have the modeller's detail, in order of rank."""
        large = col("total_loans").rank("ordinal", descending=True) <= largest
        risky = col("rank") <= riskiest
        room_for_all = pl.len() <= riskiest + largest
        watched = col("bank_id").is_in(self.listed["bank_id"].head(listed).implode())
        return self.banks.filter(watched | risky | large | room_for_all)["bank_id"].to_list()
