"""The workbook's sheets for people on the loans, from filing to filing and from lender to lender."""

import polars as pl

from .sheet_maker import SheetMaker
from .sheets import Sheet

_MOST_BORROWERS = 1000

col = pl.col


class LoanSheets(SheetMaker):
    """They have no rows where lenders file only totals."""

    def _transitions(self) -> Sheet:
        rows = self._results["loan_transitions"].sort("segment", "from_state", "to_state")
        columns = [
            self._column("segment", self._named(rows, "segment", "segment_names")),
            self._column("from_state", self._named(rows, "from_state", "states")),
            self._column("to_state", self._named(rows, "to_state", "states")),
            self._column("loan_count", "loans", "count"),
            *self._amounts(balance="balance"),
        ]
        return self._of_banks("transitions", rows, columns)

    def _vintages(self) -> Sheet:
        columns = [
            self._column("vintage", col("vintage").cast(pl.String)),
            self._column("age_axis", "months", "count"),
            self._column("defaulted_axis", "defaulted", "ratio"),
        ]
        return self._sheet("vintages", self._derived.loans(None).vintages, columns)

    def _observed(self) -> Sheet:
        rows = self._results["observed_defaults"].sort("p_value", "segment")
        columns = [
            self._column("segment", self._named(rows, "segment", "segment_names")),
            self._column("loan_count", "loans", "count"),
            self._column("foretold", "expected_defaults", "number"),
            self._column("observed", "observed_defaults", "count"),
            self._column("pds_were", self._named(rows, "verdict", "verdicts")),
        ]
        return self._of_banks("observed", rows, columns)

    def _hidden(self) -> Sheet:
        rows = self._results["hidden_arrears"].sort("segment", "kind")
        columns = [
            self._column("segment", self._named(rows, "segment", "segment_names")),
            self._column("how", self._named(rows, "kind", "hidings")),
            self._column("loan_count", "loans", "count"),
            *self._amounts(balance="balance", expected_loss="expected_loss"),
        ]
        return self._of_banks("hidden", rows, columns)

    def _required(self) -> Sheet:
        rows = self._results["reserve_requirements"].sort("segment", "reserve_table")
        columns = [
            self._column("segment", self._named(rows, "segment", "segment_names")),
            *self._amounts(required="required_reserves", booked="booked_reserves", lacking="shortfall"),
        ]
        return self._of_banks("required", rows, columns)

    def _gaps(self) -> Sheet:
        columns = [
            self._column("borrowers", "gap_borrowers", "count"),
            *self._amounts(balance="gap_balance"),
            self._column("of_shared", "gap_share", "ratio"),
            self._column("others_median", "usual_share", "ratio"),
        ]
        return self._of_banks("gaps", self._results["lender_gaps"].filter(col("gap_borrowers") > 0), columns)

    def _borrowers(self) -> Sheet:
        rows = self._results.common_borrowers(_MOST_BORROWERS)
        columns = [
            self._column("borrower", "national_id"),
            self._column("lenders", "lenders", "count"),
            *self._amounts(
                balance="balance", in_default="defaulted_balance", loss_if_default="loss_if_default"
            ),
            self._column("largest_lender", self._in_words(rows, "largest_bank_id", self._results.label)),
            self._column("file", "file"),
            self._column("line", "line", "count"),
        ]
        return self._sheet("borrowers", rows, columns)

    def all(self) -> list[Sheet]:
        """Every one of them, with or without rows."""
        return [
            self._transitions(),
            self._vintages(),
            self._observed(),
            self._hidden(),
            self._required(),
            self._gaps(),
            self._borrowers(),
        ]
