"""What reading a file gives, and the rule that refuses a filing with too many bad rows."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from ...schemas.filed import FILED, FileProblems, Filings
from ...schemas.messages import joined, joined_by_row, message, messages
from ...schemas.settings.model import Settings
from ...schemas.text import plain_name
from .rows import Rows

FILING = ["bank_id", "as_of"]

MARKET_KINDS = ("rates", "exchange_rates")  # tables by date, which belong to no bank

_FLAGS_TOLD = 3
_FEW_ROWS = 2
_STRAY_SHARE = 0.2
_CLOSE_DAYS = 20
_AMOUNTS = {"exposures": "balance", "banks": "equity", "charge_offs": "amount"}

col = pl.col


@dataclass(frozen=True)
class Options:
    """What the user says about files that do not say it themselves."""

    bank: str | None = None
    as_of: date | None = None
    layout: str | None = None


@dataclass(frozen=True)
class Context:
    """All that a reader knows besides the file's content."""

    settings: Settings
    key: bytes
    bank: str | None = None
    as_of: date | None = None
    named_period: date | None = None  # the month in the file's name
    asked_period: date | None = None  # the one that the user gave


@dataclass
class Account:
    """Where the lines of one file went. Rows read are the loaded, the rejected and the skipped."""

    file: str
    status: str
    layout: str | None = None
    lines: int = 0
    rows_loaded: int = 0
    rows_rejected: int = 0
    rows_skipped: int = 0
    message: str | None = None


@dataclass
class Reading:
    """All that a source gave: its tables by kind, its filings, and an account of every file and bad row."""

    accounts: list[Account]
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    filings: pl.DataFrame = field(default_factory=Filings.no_rows)
    problems: pl.DataFrame = field(default_factory=FileProblems.no_rows)
    defaults: str | None = None  # the set of assumptions that this kind of filing suggests
    refused_loans: pl.DataFrame | None = None  # the readable rows of refused filings
    listed: pl.DataFrame | None = None  # a table that a command takes, and that a run does not store

    def __add__(self, other: "Reading") -> "Reading":
        return Reading(
            self.accounts + other.accounts,
            self.tables | other.tables,
            pl.concat([self.filings, other.filings]),
            pl.concat([self.problems, other.problems]),
            self.defaults or other.defaults,
            self.refused_loans,
            self.listed,
        )


def refused(file: str, cause: str, lines: int, loans_of: pl.DataFrame | None = None) -> Reading:
    """A file of which nothing can be used. `loans_of` has the filings of loans that it was meant to hold."""
    reading = Reading([Account(file, "refused", lines=lines, rows_rejected=lines, message=cause)])
    if loans_of is not None:
        filings = loans_of.with_columns(kind=pl.lit("exposures"), refusal=pl.lit(cause), rows_accepted=0)
        reading.filings = Filings.conformed(filings)
    return reading


def unneeded(file: str, layout: str, lines: int) -> Account:
    """The account of a file that comes with a regulator's returns, and from which nothing is taken."""
    return Account(file, "skipped", layout, lines, rows_skipped=lines, message=message("not_needed"))


def canonical(kind: str, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame as the declared table of its kind. A ContractError here is a fault of the reader."""
    return FILED[kind].checked(FILED[kind].conformed(frame))


def _attributed(problems: pl.DataFrame, good: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Give each problem its bank and period, where the file allows only one."""
    if problems.is_empty():
        return problems
    known = good.select(FILING).unique()
    if known.is_empty() and context.bank and context.as_of:
        known = pl.DataFrame({"bank_id": [context.bank], "as_of": [context.as_of]})
    # The cells of a ragged row may be anything, a name too.
    # So may the bank of a few rows whose period is unreadable too.
    in_place = col("as_of").is_not_null() | (pl.len().over("bank_id") > _FEW_ROWS)
    trusted = ((col("rule") != "field_count") & in_place) | col("bank_id").is_in(known["bank_id"].implode())
    problems = problems.with_columns(bank_id=pl.when(trusted).then("bank_id"))
    for name in FILING:
        if known[name].n_unique() == 1:
            problems = problems.with_columns(col(name).fill_null(known[name][0]))
    only = known.filter(col("bank_id").is_unique()).rename({"as_of": "only"})
    problems = problems.join(only, on="bank_id", how="left", maintain_order="left")
    return problems.with_columns(as_of=pl.coalesce("as_of", "only"))


def count_filings(kind: str, good: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    """Rows and balances by bank and period. A rejected row with no readable balance counts as a mean one."""
    amount = col(_AMOUNTS[kind]).cum_sum().last() if kind in _AMOUNTS else pl.lit(None, pl.Float64)
    accepted = good.group_by(FILING).agg(rows_accepted=pl.len(), balance=amount)
    if rejected.is_empty():
        return accepted.with_columns(kind=pl.lit(kind), rows_rejected=0, missing_balance=0.0).sort(FILING)
    lost = (
        rejected.drop_nulls(FILING)
        .group_by(FILING)
        .agg(
            rows_rejected=pl.len(),
            readable=col("balance").filter(col("rule") != "duplicate").sum(),
            stated=col("balance").sum(),
            unreadable=col("balance").null_count(),
        )
    )
    counts = col("rows_accepted", "rows_rejected", "readable", "stated", "unreadable")
    return (
        accepted.join(lost, on=FILING, how="full", coalesce=True)
        .with_columns(counts.fill_null(0), kind=pl.lit(kind))
        .with_columns(
            missing_balance=col("stated") + col("unreadable") * col("balance") / col("rows_accepted")
        )
        .sort(FILING)
    )


def first_fault(rejected: pl.DataFrame) -> str:
    """The message that gives the first of the rejected rows as an example."""
    line, name, why = rejected.select("line", "field", "message").row(0)
    return message("first_fault", line=line, field=name, why=why)


def _refusals(filings: pl.DataFrame, rejected: pl.DataFrame, rows: int, limit: float) -> pl.DataFrame:
    """The filings, with a `refusal` on each that lost more than `limit` of its rows or balance."""
    bad = col("rows_rejected")
    count = bad + col("rows_accepted")
    unplaced = rejected.filter(pl.any_horizontal(col(FILING).is_null()))
    return filings.with_columns(
        refusal=pl.when(bad > limit * count + 1e-9)
        .then(messages("rows_over_limit", count=bad, total=count, limit=limit))
        .when(col("readable") > limit * (col("readable") + col("balance")))
        .then(messages("balance_over_limit", limit=limit))
        .when(pl.lit(len(unplaced) > limit * rows + 1e-9))
        .then(messages("unplaced_over_limit", count=len(unplaced), total=rows, limit=limit))
    )


@dataclass(frozen=True)
class _Outcome:
    """What is accepted of a table once the limit on rejected rows has been applied."""

    good: pl.DataFrame
    filings: pl.DataFrame
    rejected: pl.DataFrame  # the first of these is given as the example
    rows_loaded: int
    cause: str | None = None  # why some or all of it is refused
    refused_loans: pl.DataFrame | None = None


def _judge_rates(good: pl.DataFrame, rejected: pl.DataFrame, lines: int, limit: float) -> _Outcome:
    """Rates are accepted or refused as a whole. `lines` counts the good lines, each of which may give several."""
    cause = None
    if len(rejected) > limit * (len(rejected) + lines):
        good = good.clear()
        cause = message("too_many_rejected", count=len(rejected))
    filings = good.select(as_of=col("date").max(), kind=pl.lit("rates"), rows_accepted=pl.len())
    filings = filings.with_columns(rows_rejected=len(rejected))
    return _Outcome(good, filings, rejected, lines if len(good) else 0, cause)


def _judge_filings(kind: str, good: pl.DataFrame, rejected: pl.DataFrame, limit: float) -> _Outcome:
    """Each bank and period is accepted or refused by itself."""
    filings = count_filings(kind, good, rejected)
    if kind == "banks" or rejected.is_empty():  # in a banks file each row is a filing of its own
        return _Outcome(good, filings, rejected, len(good))
    filings = _refusals(filings, rejected, len(good) + len(rejected), limit)
    bad = filings.drop_nulls("refusal")
    if bad.is_empty():
        return _Outcome(good, filings, rejected, len(good))
    refused_loans = good.join(bad, on=FILING, how="semi") if kind == "exposures" else None
    good = good.join(bad, on=FILING, how="anti", maintain_order="left")
    cause = message("filing_refused", bank=bad["bank_id"][0], day=bad["as_of"][0], why=bad["refusal"][0])
    if len(filings) > 1:
        cause = message("some_filings_refused", count=len(bad), total=len(filings), why=cause)
    examples = rejected.join(bad.head(1), on=FILING, how="semi", maintain_order="left")
    return _Outcome(good, filings, examples if len(examples) else rejected, len(good), cause, refused_loans)


def _with_flags(filings: pl.DataFrame, rows: Rows, problems: pl.DataFrame) -> pl.DataFrame:
    """The filings with their `quality_flag`, and for loans with `silent_on_arrears`."""
    marks = {f"flag {number}": flag for number, flag in enumerate(rows.flags)}
    if "silent_on_arrears" in rows.frame.columns:
        marks["silent_on_arrears"] = col("silent_on_arrears").all()
        flags = [_stray_dates(filings, rows.frame), _unplaced_rejects(problems), _respelt_banks(filings)]
    elif marks:
        flags = []
    else:
        return filings
    filings = filings.join(
        rows.frame.group_by(FILING).agg(**marks), on=FILING, how="left", maintain_order="left"
    )
    flags = [col(name) for name in marks if name != "silent_on_arrears"] + flags
    return filings.with_columns(quality_flag=joined_by_row(*flags))


def _stray_dates(filings: pl.DataFrame, loans: pl.DataFrame) -> pl.Expr:
    """Some of a bank's loans under another date, as when a cell is filled down, are lost to its period.

    They are few and their date ends no month, or the dates are close and have different loans.
    """
    is_close = col("as_of").sort().diff().min().dt.total_days() < _CLOSE_DAYS
    split = filings.group_by("bank_id").agg(close=is_close).filter("close")["bank_id"]
    if len(split):
        overlap = loans.filter(col("bank_id").is_in(split.implode())).group_by("bank_id")
        split = overlap.agg(share=col("loan_id").is_duplicated().mean()).filter(col("share") < 0.5)["bank_id"]
    few = col("rows_accepted") <= (_STRAY_SHARE * col("rows_accepted").max().over("bank_id")).clip(1)
    stray = (few | col("bank_id").is_in(split.implode())) & (col("as_of") != col("as_of").dt.month_end())
    first = col("as_of").filter(stray & (pl.len() > 1)).min().over("bank_id")
    return pl.when(first.is_not_null()).then(messages("stray_dates", day=first))


def _respelt_banks(filings: pl.DataFrame) -> pl.Expr:
    """Ids that differ only in punctuation or accents, as `North` and `North.` do, may split one bank's loans."""
    ids = filings["bank_id"].unique().drop_nulls()
    spellings = Counter(plain_name(each) for each in set(ids.str.to_lowercase()))
    respelt = [each for each in ids if spellings[plain_name(each)] > 1]
    return pl.when(col("bank_id").is_in(respelt)).then(messages("respelt_bank"))


def _unplaced_rejects(problems: pl.DataFrame) -> pl.Expr:
    """A rejected row counts against its filing. One whose bank or period is not known may be any filing's."""
    rejected = problems.filter(action="rejected")
    if len(nameless := rejected.filter(col("bank_id").is_null())):
        return messages("rejected_without_bank", line=nameless["line"][0])
    banks = rejected.filter(col("as_of").is_null())["bank_id"].unique()
    return pl.when(col("bank_id").is_in(banks.implode())).then(messages("rejected_without_period"))


def _note_flags(rows: Rows, filings: pl.DataFrame) -> None:
    if "quality_flag" in filings.columns:
        flags = (
            filings.drop_nulls("quality_flag")
            .group_by("quality_flag", maintain_order=True)
            .agg("bank_id")
            .rows()
        )
        for flag, banks in flags[:_FLAGS_TOLD]:
            rows.notes.append(
                flag if len(banks) == len(filings) else message("of_bank", bank=banks[0], why=flag)
            )
        if len(flags) > _FLAGS_TOLD:
            rows.notes.append(message("more_flags", count=len(flags) - _FLAGS_TOLD))
    if "silent_on_arrears" in filings.columns and (silent := filings["silent_on_arrears"].sum()):
        whose = message("whose.all") if silent == len(filings) else message("whose.some", count=silent)
        rows.notes.append(message("silent_filings", whose=whose))


def _account(file: str, layout: str, rows: Rows, outcome: _Outcome) -> Account:
    loaded = outcome.rows_loaded
    cause = outcome.cause
    if not loaded and len(outcome.rejected):
        cause = cause or message("all_rejected")
    status = "loaded"
    notes = rows.notes
    if cause:
        status = "partly_refused" if loaded else "refused"
        notes = [cause, first_fault(outcome.rejected), *notes]
    rejected = rows.read - loaded - rows.skipped
    return Account(file, status, layout, rows.lines, loaded, rejected, rows.skipped, joined(notes))


def _without_mixed_sums(filings: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    """Balances in several currencies have no sum until a period's rates convert them."""
    mixed = loans.group_by(FILING).agg(is_mixed=col("currency").n_unique() > 1)
    filings = filings.join(mixed, on=FILING, how="left", maintain_order="left")
    return filings.with_columns(balance=pl.when("is_mixed").then(None).otherwise("balance"))


def _reading(
    file: str, layout: str, kind: str, rows: Rows, outcome: _Outcome, problems: pl.DataFrame
) -> Reading:
    return Reading(
        [_account(file, layout, rows, outcome)],
        {kind: outcome.good},
        Filings.conformed(outcome.filings),
        FileProblems.conformed(problems.with_columns(file=pl.lit(file))),
        refused_loans=outcome.refused_loans,
    )


def finish_rates(
    file: str, layout: str, kind: str, good: pl.DataFrame, rows: Rows, context: Context
) -> Reading:
    """The reading of one of the `MARKET_KINDS`, whose table is `good`."""
    problems = rows.problems()
    limit = context.settings.reading.max_rejected_share
    rows.notes += rows.doubts
    outcome = _judge_rates(good, problems.filter(action="rejected"), rows.frame["line"].n_unique(), limit)
    return _reading(file, layout, kind, rows, outcome, problems)


def finish(file: str, layout: str, kind: str, rows: Rows, context: Context) -> Reading:
    """The reading of a table whose good rows are in `rows.frame`, under the canonical names."""
    good = canonical(kind, rows.frame)
    if kind == "rates":
        return finish_rates(file, layout, kind, good, rows, context)
    problems = _attributed(rows.problems(), good, context)
    limit = context.settings.reading.max_rejected_share
    outcome = _judge_filings(kind, good, problems.filter(action="rejected"), limit)
    if len(outcome.good):
        outcome = replace(outcome, filings=_with_flags(outcome.filings, rows, problems))
        _note_flags(rows, outcome.filings)
    if "currency" in rows.frame.columns and kind == "exposures":
        outcome = replace(outcome, filings=_without_mixed_sums(outcome.filings, good))
    return _reading(file, layout, kind, rows, outcome, problems)
