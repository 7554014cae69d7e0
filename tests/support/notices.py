"""Reading a notice as a bank's clerk would."""

import re
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from pathlib import Path


def _number(text):
    return Decimal(text.replace(",", "").replace("−", "-").removesuffix("%"))


def checked_total(path):
    """The notice's total, once each line multiplies out from its printed figures, and the lines add up."""
    table = re.search(r'<table class="lines">.*?</table>', Path(path).read_text(encoding="utf-8"), re.DOTALL)[
        0
    ]
    *lines, total = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr")[2:]]
    assert lines
    for *_, base, rate, fraction, amount in lines:
        exact = Fraction(_number(base)) * Fraction(_number(rate)) / 100 * Fraction(fraction.replace("−", "-"))
        product = Decimal(exact.numerator) / exact.denominator
        assert product.quantize(Decimal("0.01"), ROUND_HALF_UP) == _number(amount), path
    assert sum(_number(line[-1]) for line in lines) == _number(total[-1]), path
    return _number(total[-1])


def totals(command, *flags):
    """Write the notices, and check each. The totals by bank."""
    return {
        row["bank_id"]: checked_total(row["path"])
        for row in command("notices", *flags, "--format", "json").rows
    }
