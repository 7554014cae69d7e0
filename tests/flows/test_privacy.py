import polars as pl

from support.commands import environment
from support.plain import banks, csv
from support.r04 import cnbv_id, report, row, socap, sofipo, sofipo_terms

NAME, TAX_ID, CURP, STREET = "QUIXOTESCO", "QXTZ800101ZZ9", "QXTZ800101HDFZZZ09", "CALLEJON QXZ"


def test_no_personal_data_reaches_the_workspace_or_prefects_records(offline):
    personal = {6: NAME, 7: STREET, 9: TAX_ID, 10: CURP}
    broken = [{6: f"{NAME};{NAME}"}, {39: TAX_ID}, {17: NAME}, {22: CURP}, {32: STREET}]
    rows = [socap(k, personal | (broken[k] if k < len(broken) else {})) for k in range(200)]
    offline.put("1/R04_C_451_JUNIO_2024.csv", report([*rows, rows[9]]))
    offline.put(
        "1/R04_I_453_JUNIO_2024.csv", report([row(39, {1: 453, 4: NAME, 7: TAX_ID, 12: 1311, 29: 5})])
    )
    ids = [cnbv_id(k, TAX_ID) for k in range(60)]
    offline.put(
        "2/R04_C0452_JUNIO_2024.csv",
        report([sofipo(k, {2: ids[k], 49: 10_000 if k else NAME}) for k in range(60)]),
    )
    offline.put("2/R04_C_451_JUNIO_2024.csv", report([sofipo_terms(1, {4: NAME, 15: STREET, 27: ids[1]})]))
    offline.put("3/R04_C_451_JUNIO_2024.csv", report([f"{NAME};{TAX_ID};{CURP};{STREET}"] * 3))
    offline.put("banks.csv", csv(banks(**{"1": 1e6, "2": 1e6})))

    result = offline.process("run", "--risk-free-pct", 10, env=environment(own_server=True))

    assert result.status == 3
    assert set(offline.by_bank("rank")) == {"1", "2"}
    assert offline.value("SELECT count(*) FROM rejected_rows") == 5
    files = [path for path in offline.root.rglob("*") if path.is_file() and offline.inbox not in path.parents]
    assert any(path.name == "prefect.db" for path in files)
    tables = offline.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()").to_series()
    stored = [offline.sql(f"FROM {name}").write_csv() for name in tables]
    stored += [pl.read_parquet(path).write_csv() for path in files if path.suffix == ".parquet"]
    for content in [
        result.out + result.err,
        *stored,
        *(path.read_bytes().decode("latin-1") for path in files),
    ]:
        assert not [mark for mark in (NAME, TAX_ID[:10], STREET) if mark in content]
