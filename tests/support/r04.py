"""Rows of R04 reports, written from the layouts' positions and apart from the demo's generator."""


def row(width, cells, changes=None):
    cells = cells | (changes or {})
    return ";".join(str(cells.get(position, "0")) for position in range(1, width + 1))


def report(rows, end="\r\n"):
    return "".join(each + end for each in rows)


def socap(number, changes=None):
    """C-0451 of system A: a consumer loan of 10,000 at 24%, paid monthly until June 2026."""
    cells = {
        1: 451,
        4: 500 + number,
        6: "NOMBRE",
        9: "AAAA800101AA1",
        12: 9000 + number,
        13: 2,
        14: 131190000000,
    }
    cells |= {
        16: 20230115,
        17: 20260630,
        18: 6,
        20: 30,
        22: "24.00",
        23: 19000101,
        32: 1,
        33: 9900,
        39: 10000,
    }
    return row(53, cells | {41: 1, 45: -40, 46: -60}, changes)


def socap_b(number, changes=None):
    """The same loan as system B writes it."""
    cells = {1: "0451", 4: f"{500 + number:022}", 6: "NOMBRE", 12: f"{9000 + number:022}", 13: "002"}
    cells |= {14: "0131190000000", 16: "2023-01-15", 17: "2026-06-30", 18: "03", 20: "031", 22: "0024.0000"}
    cells |= {23: "9999-12-31", 32: "01", 33: "000000000000009900.00", 39: "000000000000010000.00", 41: "01"}
    return row(53, cells | {45: "000000000000000040.00", 46: "000000000000000060.00"}, changes)


def cnbv_id(number, tax_id="AAAA800101AA1"):
    return f"3027001202301{tax_id}{number:03}"


def sofipo(number, changes=None):
    """C-0452: a consumer loan of 10,000 at 36%, for 1,096 days from 30 June 2023."""
    cells = {
        1: 452,
        2: cnbv_id(number),
        3: 7000 + number,
        4: 131103000000,
        5: 20240630,
        22: "10500.00",
        23: 20230630,
    }
    cells |= {24: 1096, 28: "36.00", 48: "9900.00", 49: "10000.00", 50: 1, 55: 99991231, 67: 1}
    return row(85, cells | {79: "100.00", 83: "25.00"}, changes)


def sofipo_terms(number, changes=None):
    """C-0451: the loan is paid weekly, at branch 7."""
    cells = {
        1: 451,
        2: 500 + number,
        4: "NOMBRE",
        27: cnbv_id(number),
        34: 7,
        35: 7000 + number,
        43: 101,
        48: 2,
        49: 2,
    }
    return row(62, cells, changes)
