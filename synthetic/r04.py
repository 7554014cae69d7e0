"""A book written as R04 reports. Positions count from 1; fields that are not set hold a usual filler."""

import polars as pl

from .books import Book

Fields = dict[int, pl.Expr | str]
_MONTHS = "ENERO FEBRERO MARZO ABRIL MAYO JUNIO JULIO AGOSTO SEPTIEMBRE OCTUBRE NOVIEMBRE DICIEMBRE"

col = pl.col

_NAME = pl.format("SOCIO FICTICIO {}", "member")
_COMMON_PEOPLE = 6000
_ACTIVITIES = ["111", "236", "311", "461", "484", "722", "811"]  # SCIAN subsectors


def _tax_id(book: Book) -> pl.Expr:
    """An RFC that nobody has. One member in eight is drawn from people whom all the lenders share."""
    number = int(book.institution.bank_id[3:])
    member = col("member")
    letters = "".join(chr(ord("A") + number // 25**place % 25) for place in range(3))
    person = (member // 8 + 977 * number) % max(_COMMON_PEOPLE, book.institution.loans)
    return (
        pl.when(member == 0)
        .then(pl.lit("_ZZZ010101ZZ1"))
        .when(member % 8 == 0)
        .then("ZZZZ" + person.cast(pl.String).str.zfill(9))
        .otherwise(f"Z{letters}" + member.cast(pl.String).str.zfill(9))
    )


def _state(book: Book) -> pl.Expr:
    """Its branches are in three neighbouring states."""
    return (int(book.institution.bank_id) + col("branch") % 3) % 32 + 1


def _by_segment(consumer: str, commercial: str, mortgage: str) -> pl.Expr:
    return col("segment").replace_strict(
        {"consumer": consumer, "commercial": commercial, "mortgage": mortgage}
    )


_ACCOUNT = _by_segment("131190000000", "130105010000", "131601000000")


def _whole(value: pl.Expr) -> pl.Expr:
    return value.cast(pl.Int64).cast(pl.String)


def _cents(value: pl.Expr) -> pl.Expr:
    return _whole(value) + ".00"


def _day(name: str, form: str = "%Y%m%d") -> pl.Expr:
    return col(name).dt.strftime(form)


def _text(rows: pl.DataFrame, width: int, fields: Fields, filler: str = "0", end: str = "\r\n") -> bytes:
    cells = (fields.get(at, filler) for at in range(1, width + 1))
    columns = {str(at): pl.lit(cell) if isinstance(cell, str) else cell for at, cell in enumerate(cells)}
    frame = rows.with_columns(**columns).select(list(columns))
    return frame.write_csv(
        separator=";", include_header=False, quote_style="never", line_terminator=end
    ).encode()


def _socap_loans(book: Book) -> bytes:
    """System A writes whole pesos and negative reserves; system B pads numbers and uses ISO dates."""
    padded = book.institution.dialect == "b"
    form = "%Y-%m-%d" if padded else "%Y%m%d"
    never = "9999-12-31" if padded else "19000101"

    def money(value: pl.Expr) -> pl.Expr:
        return _cents(value).str.zfill(21) if padded else _whole(value)

    def code(value: pl.Expr, digits: int = 2) -> pl.Expr:
        return value.cast(pl.String).str.zfill(digits if padded else 0)

    fields: Fields = {
        1: "0451" if padded else "451",
        2: "06000",
        3: code(_state(book), 5),
        4: code(col("member").replace(0, 99_999_999), 22),
        5: "1",
        6: _NAME,
        7: "MUÑOZ DE PRUEBA",
        8: "NO APLICA" if padded else "X",
        9: _tax_id(book),
        10: pl.when(col("member") > 0).then(_tax_id(book) + "XXX00").otherwise(pl.lit("0")),
        11: "1",
        12: code(col("number"), 22),
        13: code(col("branch"), 3),
        14: code(_ACCOUNT, 13),
        15: "CREDITO ORDINARIO",
        16: _day("start", form),
        17: _day("maturity", form),
        18: code(pl.when("bullet").then(1).otherwise(3 if padded else 6)),
        19: money(col("amount")),
        20: "30",
        21: "30",
        22: col("rate_pct").cast(pl.Decimal(9, 4 if padded else 2)),
        23: never,
        25: never,
        27: never,
        29: never,
        30: col("days_late"),
        31: "1",
        32: code(col("status")),
        33: money(col("principal")),
        34: money(col("interest")),
        39: money(col("balance")),
        40: "1",
        41: code(_by_segment("1", "3", "8")),
        46: money(col("reserve") if padded else -col("reserve")),
        50: never,
        51: "10001",
    }
    return _text(book.filed, 53, fields, end="\n" if padded else "\r\n")


def _socap_write_offs(book: Book) -> bytes:
    fields: Fields = {
        1: "453",
        2: col("member"),
        3: "1",
        4: _NAME,
        7: _tax_id(book),
        10: col("number"),
        11: col("branch"),
        12: _ACCOUNT,
        14: _day("start"),
        15: _day("maturity"),
        23: col("days_late"),
        25: _whole(col("principal")),
        29: _whole(col("balance")),
        32: f"{book.as_of:%Y%m%d}",
        40: "",
    }
    return _text(book.written_off, 39 if book.institution.dialect == "b" else 40, fields)


def _cnbv_id(book: Book) -> pl.Expr:
    sequence = (col("number") % 1000).cast(pl.String).str.zfill(3)
    return (
        _by_segment("3", "2", "1")
        + book.institution.bank_id
        + _day("start", "%Y%m")
        + _tax_id(book)
        + sequence
    )


def _sofipo_loans(book: Book) -> bytes:
    """Loans that left the book stay in the month's report, performing and with no balance."""
    closed = pl.concat([book.repaid, book.written_off]).with_columns(
        col("principal", "interest", "balance", "reserve", "days_late") * 0, status=pl.lit(1, pl.Int64)
    )
    rate = col("rate_pct").cast(pl.Decimal(9, 2))
    fields: Fields = {
        1: "452",
        2: _cnbv_id(book),
        3: col("number"),
        4: _ACCOUNT,
        5: f"{book.as_of:%Y%m%d}",
        20: rate,
        22: _cents(col("balance")),
        23: _day("start"),
        24: (col("maturity") - col("start")).dt.total_days(),
        28: rate,
        30: _cents(col("interest")),
        48: _cents(col("principal")),
        49: _cents(col("balance")),
        50: col("status"),
        52: col("days_late"),
        55: "99991231",
        62: "99991231",
        65: "SIN AVAL",
        66: "XXXX010101AAA",
        67: _by_segment("1", "4", "8"),
        78: _cents(col("reserve")),
        79: _cents(col("reserve")),
    }
    return _text(pl.concat([book.loans, closed.select(book.loans.columns)]), 85, fields, "0.00")


def _sofipo_new_loans(book: Book) -> bytes:
    fields: Fields = {
        1: "451",
        2: col("member"),
        3: "1",
        4: _NAME,
        5: "DE PRUEBA",
        6: "NO APLICA",
        8: _NAME,
        9: (col("member") % len(_ACTIVITIES)).replace_strict(dict(enumerate(_ACTIVITIES))),
        12: _tax_id(book),
        15: "CALLE INVENTADA",
        20: _state(book),
        27: _cnbv_id(book),
        29: _day("start"),
        30: "132",
        31: _by_segment("3", "2", "1"),
        34: col("branch"),
        35: col("number"),
        36: col("number"),
        39: _cents(col("amount")),
        42: _day("maturity"),
        43: "101",
        44: "600",
        48: pl.when("bullet").then(1).otherwise(5),
        49: "5",
        50: "5",
    }
    return _text(book.new, 62, fields)


def _sofipo_exits(book: Book) -> bytes:
    rows = pl.concat([book.repaid.with_columns(lost=0.0), book.written_off.with_columns(lost="balance")])
    return _text(
        rows,
        14,
        {1: "453", 2: _cnbv_id(book), 3: "132", 4: _cents(col("balance")), 6: _cents(col("lost"))},
        "0.00",
    )


def _control_totals(book: Book) -> dict[str, bytes]:
    parts = book.filed.group_by(concept=_ACCOUNT).agg(col("balance", "reserve").sum()).sort("concept")
    loans = pl.concat([parts.sum().with_columns(concept=pl.lit("130000000000")), parts])
    reserves = loans.with_columns(concept="139" + col("concept").str.slice(3))
    socap: Fields = {1: "20300", 2: col("concept"), 3: "411", 4: "3", 5: _whole(col("balance"))}
    sofipo: Fields = {1: col("concept"), 2: "411", 3: "14", 4: "1", 5: "1", 6: _cents(col("balance"))}
    fields = socap if book.institution.sector == "socap" else sofipo
    rated: Fields = {1: col("concept"), 2: "417", 3: "14", 4: "10", 5: "1", 6: _whole(-col("reserve"))}
    return {"R04_A0411": _text(loans, len(fields), fields), "R04_B_0417": _text(reserves, 6, rated)}


def monthly_reports(book: Book, with_totals: bool) -> dict[str, bytes]:
    """The month's files, by their path under the institution's folder."""
    if book.institution.sector == "socap":
        reports = {"R04_C_451": _socap_loans(book), "R04_I_453": _socap_write_offs(book)}
    else:
        reports = {
            "R04_C0452": _sofipo_loans(book),
            "R04_C_451": _sofipo_new_loans(book),
            "R04_C0453": _sofipo_exits(book),
        }
    reports |= _control_totals(book) if with_totals else {}
    if book.institution.dialect == "b":  # its names do not give the period
        return {f"{book.as_of:%Y-%m}/{name}.csv": data for name, data in reports.items()}
    month = f"{_MONTHS.split()[book.as_of.month - 1]}_{book.as_of.year}"
    return {f"{name}_{month}.csv": data for name, data in reports.items()}
