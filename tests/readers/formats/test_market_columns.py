"""The columns that market values and the back-test's costs need. Every number is one that the test filed."""

from datetime import date

from loanwatch.readers.formats.terms import with_terms
from loanwatch.schemas.inputs.banks import OwnFigures
from support.plain import AS_OF, csv, loan
from support.reading import problems, read, refusal


def test_a_plain_banks_file_gives_every_declared_figure(tmp_path):
    figures = {name: 100.0 + at for at, name in enumerate(OwnFigures.money_columns())}
    banks = read(tmp_path, csv([{"bank_id": "A", "as_of": AS_OF, **figures}])).tables["banks"]
    assert banks.select(list(figures)).row(0, named=True) == figures


def test_a_supplement_needs_a_figure_and_one_value_for_it(tmp_path):
    assert "equity" in refusal(read(tmp_path, f"bank_id,as_of,name\nA,{AS_OF},Acme\n"))
    reading = read(tmp_path, f"bank_id,as_of,cash\nA,{AS_OF},1\nA,{AS_OF},2\nB,{AS_OF},3\n")
    assert problems(reading) == [(2, "cash", "conflict"), (3, "cash", "conflict")]


def test_loans_say_whether_their_rate_is_fixed_and_when_it_was_set(tmp_path):
    rows = [
        loan(1, rate_type="Tasa Fija", start_date="2021-03-15", rate_set_date=None),
        loan(2, rate_type="ARM", start_date="2021-03-15", rate_set_date="2023-03-15"),
        loan(3, rate_type="mixed", start_date="soon", rate_set_date="2025-01-15"),
    ]
    reading = read(tmp_path, csv(rows))
    assert reading.tables["exposures"].select("fixed_rate", "priced_on", "rate").rows() == [
        (True, date(2021, 3, 15), 0.12),
        (False, date(2023, 3, 15), 0.12),
        (None, None, 0.12),
    ]
    assert sorted(problems(reading, "amended")) == [
        (4, "rate_set_date", "future"),
        (4, "rate_type", "unknown_value"),
        (4, "start_date", "not_a_date"),
    ]


def test_a_layout_maps_its_own_words_for_the_kind_of_rate(tmp_path):
    columns = "".join(f'{name} = "{name}"\n' for name in [*loan(1), "rate_type"])
    (tmp_path / "own.toml").write_text(f'[columns]\n{columns}[words.rate_type]\nTIIE = "floating"\n')
    reading = read(tmp_path, csv([loan(1, rate_type="TIIE")]), layout=str(tmp_path / "own.toml"))
    assert reading.tables["exposures"]["fixed_rate"].to_list() == [False]


def _r04(width, **cells):
    return ";".join(cells.get(f"p{at}", "0") for at in range(1, width + 1)) + "\n"


def test_r04_gives_the_drawdown_and_a_sofipos_terms_say_whether_the_rate_is_fixed(tmp_path):
    filing = {"bank": "A", "as_of": date(2024, 6, 30)}
    socap = _r04(53, p1="451", p12="7", p16="20230115", p17="20260115", p22="24", p32="1", p39="50", p41="1")
    assert read(tmp_path, socap, **filing).tables["exposures"]["priced_on"].item() == date(2023, 1, 15)
    codes = {"1": "600", "2": "610", "3": "0"}
    new = [_r04(62, p1="451", p27=f"3{n}", p29="20240603", p35=n, p44=code) for n, code in codes.items()]
    usual = {
        "p1": "452",
        "p5": "20240630",
        "p23": "20240604",
        "p24": "360",
        "p28": "30",
        "p49": "5",
        "p50": "1",
    }
    book = [_r04(85, p2=f"3{n}", p3=n, **usual) for n in codes]
    loans = with_terms(
        read(tmp_path, "".join(book), **filing).tables["exposures"],
        read(tmp_path, "".join(new), **filing).tables["terms"],
    )
    assert loans["fixed_rate"].to_list() == [True, False, None]
    assert set(loans["priced_on"]) == {date(2024, 6, 4)}


def test_the_fdics_cost_is_in_thousands_and_may_be_empty_or_negative(tmp_path):
    text = "CERT,FAILDATE,COST\n1,3/10/2023,1500.5\n2,3/12/2023,\n3,5/1/2023,-2\n"
    assert read(tmp_path, text).listed["cost"].to_list() == [1_500_500, None, -2000]
