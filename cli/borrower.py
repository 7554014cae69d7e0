"""`borrower`, and `stress --borrower`: one name at every lender."""

from datetime import date
from typing import Annotated

import typer

from ..warehouse.clients.query import chosen_period
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, WorkspaceOption
from .output import Style, amount, count, note, percent, show


def borrower(
    national_id: Annotated[
        str, typer.Argument(metavar="ID", help="An RFC, CURP or other national id, or its hash.")
    ],
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Give the hash of a national id, and list that borrower's loans at every lender."""
    from ..tasks.on_demand.borrower import borrower_loans

    home = Workspace(workspace.resolve())
    with home.reading() as database:
        period = chosen_period(database, as_of)
        loans = borrower_loans(home, database, period, national_id)
    columns: dict[str, tuple[str, Style]] = {
        "bank_id": ("Bank", str),
        "segment": ("Segment", str),
        "balance": ("Balance", amount),
        "state": ("Filed as", str),
        "true_days_past_due": ("True days late", amount),
        "expected_loss": ("Expected loss", amount),
        "file": ("File", str),
        "line": ("Line", str),
    }
    owed = f"{amount(float(loans['balance'].sum()))} to {count(loans['bank_id'].n_unique(), 'lender')}"
    show(loans, form, columns, f"Borrower {loans['national_id'][0]} owes {owed} at {period}")


def stress_borrower(home: Workspace, as_of: date | None, national_id: str, form: Format) -> None:
    """Show what each lender, and the fund, would lose if the borrower defaulted everywhere."""
    from ..tasks.on_demand.borrower import borrower_default

    with home.reading() as database:
        period = chosen_period(database, as_of)
        banks = borrower_default(home, database, period, national_id)
    columns: dict[str, tuple[str, Style]] = {
        "bank_id": ("Id", str),
        "bank_name": ("Bank", str),
        "balance": ("Owed", amount),
        "loss": ("Loss", amount),
        "loss_to_equity": ("Of equity", percent),
        "equity_after": ("Equity left", amount),
        "fails": ("Fails", lambda fails: "yes" if fails else "no"),
    }
    show(banks, form, columns, f"If borrower {banks['national_id'][0]} defaults everywhere, from {period}")
    if form == Format.table:
        failures = count(len(banks.filter("fails")), "bank")
        note(
            f"Its lenders lose {amount(float(banks['loss'].sum()))}. After the reserves on its loans, "
            f"{failures} would fail, at a cost to the fund of {amount(float(banks['fund_loss'].sum()))}."
        )
        if unknown := banks["fund_loss"].null_count():
            note(
                f"That leaves out {count(unknown, 'lender')} whose equity or deposits are not known.",
                "yellow",
            )
