from loanwatch.synthetic.system import System, write_system
from support.manual import blocks, commands

FAILING = {each.bank_id for each in System(institutions=10).members() if each.failing}
(CUT_SHORT,) = [each.bank_id for each in System(institutions=10).members() if each.files_badly]


def test_the_failing_institutions_climb_to_the_top(demo):
    first, last = (
        demo.sql(f"SELECT bank_id FROM bank_rankings WHERE rank <= 2 AND as_of = '{day}'")["bank_id"]
        for day in ("2024-01-31", "2024-06-30")
    )
    assert set(last) == FAILING != set(first)
    assert all(bank in demo.demo.out for bank in FAILING)


def test_one_bank_is_open_to_a_run_one_lends_dear_and_is_sound_and_one_filing_is_faulty(demo):
    def only(story):
        (member,) = [each for each in System(institutions=10).members() if getattr(each, story)]
        where = f"bank_id = '{member.bank_id}' AND as_of = '2024-06-30'"
        return demo.sql(f"FROM watchlist JOIN bank_rankings USING (as_of, bank_id) WHERE {where}").row(
            0, named=True
        )

    run = only("open_to_run")
    assert run["status"] == "act" and run["run_probability"] > 100 * run["credit_probability"]
    dear = only("lends_dear")
    assert dear["status"] == "clear" and dear["pre_provision_income"] > 2 * dear["expected_charge_offs"]
    assert demo.value(f"SELECT max(rate) FROM segment_risk WHERE bank_id = '{dear['bank_id']}'") > 0.5
    assert demo.sql(
        "SELECT DISTINCT bank_id FROM notes WHERE topic = 'jump' AND as_of = '2024-06-30'"
    ).rows() == [(only("files_badly")["bank_id"],)]


def test_every_line_of_every_file_is_accounted_for(demo):
    files = demo.sql("FROM files")
    assert len(files) == len(list(demo.inbox.rglob("*.csv")))
    for file in files.iter_rows(named=True):
        lines = len((demo.root / file["file"]).read_bytes().splitlines())
        header = "R04" not in file["file"]
        assert (
            file["rows_read"]
            == file["rows_loaded"] + file["rows_rejected"] + file["rows_skipped"]
            == lines - header
        )
    assert files["rows_rejected"].sum() == demo.value("SELECT count(*) FROM rejected_rows") == 4


def test_loans_add_up_to_the_ranking_and_to_the_control_totals(demo):
    gaps = f"""SELECT max(abs(r.expected_loss / l.loss - 1)), max(abs(control_gap)) FILTER (bank_id <> '{CUT_SHORT}')
        FROM bank_rankings AS r
        JOIN (SELECT as_of, bank_id, sum(expected_loss) AS loss FROM loans GROUP BY ALL) AS l USING (as_of, bank_id)"""
    to_loans, to_controls = demo.sql(gaps).row(0)
    assert to_loans < 1e-12
    assert 0 < to_controls < 0.005


def test_the_generator_is_seeded(tmp_path):
    def written(name, seed):
        write_system(tmp_path / name, System(4, 400, 2, seed))
        return [path.read_bytes() for path in sorted((tmp_path / name).rglob("*.csv"))]

    assert written("a", 1) == written("b", 1) != written("c", 2)


def test_the_lender_that_hides_is_found_and_no_honest_one_is_warned_of(demo):
    (hider,) = [each.bank_id for each in System(institutions=10).members() if each.hides_arrears]
    rules = ("evergreening", "misclassified")
    warned = f"SELECT bank_id, rule, month(min(as_of)) FROM warnings WHERE rule IN {rules} GROUP BY ALL"
    assert demo.sql(warned).rows() == [(hider, "evergreening", 3)]
    listed = demo.sql("SELECT bank_id FROM watchlist WHERE as_of = '2024-06-30' AND status <> 'clear'")[
        "bank_id"
    ]
    (run,) = [each.bank_id for each in System(institutions=10).members() if each.open_to_run]
    assert set(listed) == {*FAILING, hider, run}


def test_the_page_on_loans_runs_on_the_demo(demo):
    for arguments in commands("loans.md"):
        assert demo(*arguments).out
    queries = blocks("loans.md", "sql")
    assert len(queries) > 5 and all(len(demo.sql(query)) for query in queries)
    assert demo.value("SELECT count(*) FROM borrowers WHERE as_of = '2024-06-30' AND lenders > 1") > 20
