"""A small download of call reports, in the FFIEC's format. Amounts are in thousands."""

import zipfile

# Mortgages of 60,000, of which 3,000 earn nothing and 1,000 are 90 days late; commercial loans of 30,000.
SMALL_BANK = {
    "RC": {"RCON2170": 150_000, "RCON3210": 12_000, "RCON3123": 2000, "RCON2200": 120_000, "RCONB530": -500},
    "RCCI": {"RCON2122": 100_000, "RCON2123": 0, "RCON5367": 60_000, "RCON1766": 30_000},
    "RCN": {"RCONC229": 3000, "RCONC237": 1000, "RCONC236": 700, "RCON1608": 0},
    "RCK": {"RCON3465": 60_000, "RCON3387": 30_000, "RCON3360": 100_000},
    "RI": {
        "RIAD4435": 1710,
        "RIAD4012": 1050,
        "RIAD4010": 3200,
        "RIAD4074": 2500,
        "RIAD4079": 300,
        "RIAD4093": 1800,
    },
    "RIBI": {"RIAD4635": 400, "RIAD4605": 50, "RIADC234": 300},
    "RCO": {"RCONF049": 70_000, "RCONF052": 40},
}


def bank(**changes):
    """The small bank with changes by schedule. A schedule of None leaves the bank's row out."""
    return {
        name: items | changes.get(name, {})
        for name, items in SMALL_BANK.items()
        if changes.get(name, {}) is not None
    }


def schedules(banks, stamp="06302011"):
    """The text of each file, by its name."""
    por = ['"IDRSSD"\tFDIC Certificate Number\tFinancial Institution Name\tFinancial Institution Filing Type']
    por += [
        f"{key}\t{key + 5000}\tBANK {key}\t{'031' if 'RCFD2170' in each['RC'] else '041'}"
        for key, each in banks.items()
    ]
    files = {f"FFIEC CDR Call Bulk POR {stamp}.txt": por}
    for name in SMALL_BANK:
        codes = sorted({code for each in banks.values() for code in each.get(name, {})})
        lines = [
            "\t".join(['"IDRSSD"', *codes, ""]),
            "\t".join(["", *(f"ITEM {code}" for code in codes), ""]),
        ]
        lines += [
            "\t".join([str(key), *(str(each[name].get(code, "")) for code in codes), ""])
            for key, each in banks.items()
            if name in each
        ]
        files[f"FFIEC CDR Call Schedule {name} {stamp}.txt"] = lines
    files[f"FFIEC CDR Call Schedule NARR {stamp}.txt"] = [
        '"IDRSSD"\tTEXT6980\t',
        '1\ta "note\twith',
        "breaks\t",
    ]
    return {name: "\r\n".join(lines) + "\r\n" for name, lines in files.items()}


def write_zip(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path
