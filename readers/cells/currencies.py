"""Currencies as people write them: a code in a column, or a sign beside an amount."""

import polars as pl

from ...schemas.text import plain_name

_ISO = (
    "AED AFN ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BOB BRL BSD BWP BYN BZD CAD CDF CHF CLF CLP CNY COP CRC CUP "
    "CZK DKK DOP DZD EGP ETB EUR FJD GBP GEL GHS GMD GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES "
    "KGS KHR KRW KWD KZT LAK LBP LKR MAD MDL MKD MMK MNT MUR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK "
    "PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SEK SGD SRD THB TJS TND TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND XAF "
    "XCD XOF ZAR ZMW"
)
# Other ways to write a currency. A sign that several share, such as `kr`, stands for itself.
_SPELLINGS = {
    "USD": "US$ U$S U$D DLS DLLS DOLAR DOLARES DOLLAR DOLLARS US_DOLLAR US_DOLLARS DOLARES_AMERICANOS 840",
    "MXN": "MX$ MEX$ MXP PESO_MEXICANO PESOS_MEXICANOS MEXICAN_PESO MEXICAN_PESOS 484",
    "EUR": "€ EURO EUROS 978",
    "GBP": "£ POUND POUNDS STERLING 826",
    "INR": "₹ RUPEE RUPEES 356",
    "BRL": "R$ REAL REAIS 986",
    "PEN": "S/ S/. SOL SOLES 604",
    "MXV": "UDI UDIS",
    "PESOS": "PESO",
}
_CODE_OF = {word: code for code, words in _SPELLINGS.items() for word in [code, *words.split()]}
_OWN = {"", "$", "MN", "M_N", "MONEDA_NACIONAL", "NACIONAL", "LOCAL", "LCY", "DOMESTIC"}
_PESOS = {"MXN", "ARS", "CLP", "COP", "CUP", "DOP", "PHP", "UYU"}
_LOCAL = r"Rs\.?|Rp\.?|RM|S/\.?|Bs\.?|B/\.?|Gs\.?|Lps\.?|[KUT]Shs?\.?|S?Fr\.?|kr\.?|zł|Kč|Ft|lei|руб\.?|грн|[円元원]"

# Any sign or code of a currency. `¢` is left out, since after an amount it means cents.
SIGN = (
    rf"(?i:{_ISO.replace(' ', '|')}|MXP|M\.N\.|pesos|U\$[SD]|(?:US|MX|Mex|RD|HK|NZ|NT|TT|AU?|CA?|[BJNRS])?\$"
    rf"|[\p{{Sc}}--¢]|{_LOCAL})"
)


def currency_code(text: str) -> str | None:
    """The ISO code, where the text is known to mean one. None for the country's own money, whichever that is."""
    text = text.strip().upper()
    name = plain_name(text).upper() or text
    if text in _CODE_OF or ("$" in text and text != "$"):
        return _CODE_OF.get(text, text)
    return None if name in _OWN else _CODE_OF.get(name, name)


def could_be_a_code(code: str) -> bool:
    """Whether a result of `currency_code` is a currency's or a lender's own code, and so is nobody's name."""
    return len(code) <= 3 or code in _SPELLINGS


def is_same_currency(code: str, other: str | None) -> bool:
    """Whether two codes can mean one currency, as `PESOS` and `MXN` can."""
    return code == other or ("PESOS" in (code, other) and not _PESOS.isdisjoint((code, other)))


def currencies_of_amounts(cells: pl.Series) -> pl.Series:
    """The code of the sign that each amount is written with; null where it has none, or only `$`."""
    signs = cells.str.extract(rf"^[\s(+-]*({SIGN})").fill_null(cells.str.extract(rf"[\d\s]({SIGN})[\s)-]*$"))
    closing = cells.str.extract(r"\$.*\d\s*([A-Za-z]{3})\s*$")  # as in $1,200 USD
    signs = closing.fill_null(signs)
    codes = {sign: currency_code(sign) for sign in signs.unique().drop_nulls()}
    return signs.replace_strict(codes, default=None, return_dtype=pl.String).cast(pl.String)
