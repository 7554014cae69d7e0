"""One table of each kind, and the many ways in which people save one."""

import io
from dataclasses import dataclass
from datetime import date, timedelta

import xlsxwriter

from support.r04 import socap, sofipo

AS_OF = date(2024, 6, 30)
ENGLISH = "January February March April May June July August September October November December"
SPANISH = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
DATES = {
    "iso": date.isoformat,
    "compact": lambda day: f"{day:%Y%m%d}",
    "day_first": lambda day: f"{day:%d/%m/%Y}",
    "month_first": lambda day: f"{day.month}/{day.day}/{day.year}",
    "dotted": lambda day: f"{day:%d.%m.%y}",
    "english": lambda day: f"{ENGLISH.split()[day.month - 1]} {day.day}, {day.year}",
    "english_short": lambda day: f"{day.day}-{ENGLISH.split()[day.month - 1][:3]}-{day:%y}",
    "spanish": lambda day: f"{day.day} de {SPANISH.split()[day.month - 1]} de {day.year}",
    "spanish_short": lambda day: f"{day:%d}/{SPANISH.split()[day.month - 1][:3].upper()}./{day.year}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
    "with_time": lambda day: f"{day} 00:00:00",
}
HEADERS = {
    "as_given": str,
    "upper": str.upper,
    "spaces": lambda name: f" {name.replace('_', ' ').title()} ",
}


class Money(float):
    """An amount in cents, which may be written with a currency sign."""

    def __new__(cls, amount):
        return super().__new__(cls, round(amount, 2))


class Percent(float):
    """A rate, which may be written with a percent sign."""


@dataclass(frozen=True)
class Dialect:
    encoding: str = "utf-8"
    separator: str = ","
    ending: str = "\n"
    declared: bool = False  # Excel's sep= line
    quote_all: bool = False
    title: bool = False
    totals: bool = False
    gaps: bool = False  # empty rows and columns
    headers: str = "as_given"
    reverse: bool = False
    decimal: str = "."
    thousands: str = ""
    signs: bool = False
    dates: str = "iso"
    remark: str = ""  # a text, in the table's free column of every third row
    workbook: bool = False


def _text(value, dialect):
    if isinstance(value, date):
        return DATES[dialect.dates](value)
    if not isinstance(value, float):
        return "" if value is None else str(value)
    digits = f"{value:_.2f}" if isinstance(value, Money | Percent) else f"{value:_}"
    digits = digits.replace(".", dialect.decimal).replace("_", dialect.thousands)
    forms = {Money: "$ {}", Percent: "{}%"} if dialect.signs else {}
    return forms.get(type(value), "{}").format(digits)


def _grid(table, dialect):
    """The cells as laid out. A table keyed by position has no header, and keeps its order."""
    positional = 1 in table[0]
    names = list(table[0])[:: -1 if dialect.reverse and not positional else 1]
    free = 6 if positional else "remark"
    rows = [
        [dialect.remark if dialect.remark and name == free and k % 3 == 1 else row[name] for name in names]
        for k, row in enumerate(table)
    ]
    if dialect.totals:
        sums = [
            Money(sum(row[name] or 0 for row in table)) if isinstance(table[-1][name], Money) else None
            for name in names
        ]
        rows.append([*sums[: sums.index(None)], "Total", *sums[sums.index(None) + 1 :]])
    if not positional:
        rows.insert(0, [HEADERS[dialect.headers](name) for name in names])
    if dialect.gaps:
        rows = [[None, *row, None] for row in rows]
        rows[2:2] = [[None] * len(rows[0])]
        rows += [[], []]
    return (
        [["Reporte de cartera, año 2024"], ["Prepared for the board"], [], *rows] if dialect.title else rows
    )


def _workbook(grid):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Cover").write_column(0, 0, ["Monthly return", "The data is on the next sheet"])
        sheet = book.add_worksheet("Data")
        for at, row in enumerate(grid):
            sheet.write_row(at, 0, [float(cell) if isinstance(cell, float) else cell for cell in row])
    return content.getvalue()


def written(table, dialect):
    """The bytes of a file that holds the table."""
    grid = _grid(table, dialect)
    if dialect.workbook:
        return _workbook(grid)

    def cell(value):
        text = _text(value, dialect)
        if dialect.quote_all or dialect.separator in text or "\n" in text:
            return '"' + text.replace('"', '""').replace("\n", dialect.ending) + '"'
        return text  # a quote in it is left as typed

    lines = [f"sep={dialect.separator}"] * dialect.declared
    lines += [dialect.separator.join(map(cell, row)) for row in grid]
    return "".join(line + dialect.ending for line in lines).encode(dialect.encoding)


def _r04(line, k, dates, amounts, rate):
    cells = dict(enumerate(line.split(";"), 1))
    cells |= {at: day + timedelta(k) for at, day in dates.items()}
    return cells | {at: Money(9000.25 + 1111 * k) for at in amounts} | {rate: Percent(18.5 + k)}


def tables(count=8):
    """Ids have leading zeros, and the last turns to text. An optional column starts with blanks."""
    numbered = list(enumerate([*(f"{k:05}" for k in range(count - 1)), "Ñ-1"]))
    late = count - 2
    return {
        "loans": [
            {
                "bank_id": "007",
                "as_of": AS_OF,
                "loan_id": key,
                "remark": "Peña",
                "segment": ("consumer", "mortgage")[k % 2],
                "balance": Money(987.65 + 123_456 * k),
                "rate_pct": Percent(7.25 + k % 20),
                "maturity_date": date(2026, 1, 5) + timedelta(47 * k % 3000),
                "lgd": 0.35 if k >= late else None,
            }
            for k, key in numbered
        ],
        "banks": [
            {
                "bank_id": key,
                "as_of": AS_OF,
                "name": f"Caja Señora {k}, S.C.",
                "remark": None,
                "equity": Money(1_234_567.89 * (k - 1)),
                "deposits": Money(5e6) if k >= late else None,
            }
            for k, key in numbered
        ],
        "rates": [
            {
                "date": AS_OF - timedelta(5 * k),
                "tenor_years": 0.25,
                "remark": None,
                "rate_pct": Percent(4.5 + k % 9),
            }
            for k, _ in numbered
        ],
        "failures": [
            {"bank_id": key, "name": "Unión", "remark": None, "failed_on": AS_OF + timedelta(40 * k)}
            for k, key in numbered
        ],
        "applications": [
            {
                "id": key,
                "remark": "año",
                "amount": Money(1500.5 + 1000 * k),
                "pd": round(0.01 + k % 50 / 200, 4),
                "rate_pct": Percent(19.5) if k >= late else None,
            }
            for k, key in numbered
        ],
        "socap-c0451": [
            _r04(socap(k, {6: "MUÑOZ", 12: key}), k, {17: date(2026, 6, 30)}, (33, 39), 22)
            for k, key in numbered
        ],
        "sofipo-c0452": [
            _r04(sofipo(k, {3: key}), k, {23: date(2023, 6, 30)}, (48, 49), 28) for k, key in numbered
        ],
    }
