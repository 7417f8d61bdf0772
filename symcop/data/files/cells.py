"""What one cell holds: a number as people write it, a missing value, or text.

A number may come with a *bound*, the sign in "<2.0" that makes it censored, or with a *mark*, a remark on its quality
such as the e (estimated) in "969e". Both are stripped to read the number. One with a unit, such as "12 cfs", is text.
"""

import decimal
import math
import re
import unicodedata

Cell = object
"""Text, a number, a date, a truth value or None."""

LONGEST_VALUE = 80
"""In characters. No number or date is this long, so longer texts are spared the patterns."""

DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
_MISSING_WORDS = "na n/a n.a. n.a nan -nan nat null none nil missing <na> \\n nd n.d. k.a. . .. ... ? * ** *** :"
_SPREADSHEET_ERRORS = "#n/a #na #nv #null! #div/0! #value! #num! #ref! #name?"
_EUROSTAT_GAPS = [f": {flag}" for flag in "bcdenpuz"]
MISSING = frozenset({"", "#n/a n/a", *_MISSING_WORDS.split(), *_SPREADSHEET_ERRORS.split(), *_EUROSTAT_GAPS, *DASHES})
"""The ways to write a missing value, in lower case."""

NOT_MEASURED = frozenset({"M", "MM"})
"""How weather services write a missing value. Among words it is only a letter, so it is not in `MISSING`."""

TRACES = frozenset({"T", "t", "Tr", "TR", "tr", "Tr.", "tr.", "trace", "Trace", "TRACE", "0T", "0.0T", "0.00T"})
"""Rain or snow that fell, but was too little to measure."""

_ZERO_PHRASES = (
    "dry, nil, zero, no flow, noflow, no-flow, not flowing, zero flow, no rain, no rainfall, no snow, no precip, "
    "no precipitation, no runoff, no discharge, no loss, no claim, no claims, trocken, à sec, seco, secco, droog"
)
ZERO_WORDS = frozenset(
    in_case(phrase) for phrase in _ZERO_PHRASES.split(", ") for in_case in (str, str.capitalize, str.title, str.upper)
)
"""Nothing fell, flowed or was lost. "Nil" is in `MISSING` too, and is missing in a column where 0 is implausible."""

AMOUNT_WORDS = TRACES | ZERO_WORDS
"""The words that stand for an amount among numbers. Elsewhere they are ordinary words."""

_MONEY = r"(?:US|R|A|C|HK|NZ)?[$]|[€£¥₹₩₽₺]|kr\.?|zł|Kč|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR|BRL"
CURRENCY = re.compile(_MONEY)  # US$, €, kr. or CHF

_BOUNDED = re.compile(r"\s*(?P<sign><=?|>=?|[≤≥＜＞])(?P<number>.+)")  # <2.0 or ≥ 500

# Letters that scale a number or name a maturity are not marks: 5k, 3M, 2bn, 10Y, 2W.
_LETTER_MARK = r"(?![kKmMyYwW])[A-Za-z]|[bdeprsu]{2,3}|[Ee]st\.?|[Pp]rov\.?|[APR][ :,]?e"  # e, ep, est. or A:e
_SIGN_MARK = r"[*†‡§#!?^]{1,3}|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ]{1,2}\)?|_[A-Za-z]"  # **, ¹) or _e
_WORD_MARK = r"(?i:estimated?|provisional|prelim(?:inary|\.)?|revised|approx\.?|suspect|ice|geschätzt|vorläufig)"
_FOOTNOTE_MARK = rf"[(\[](?:[A-Za-z]{{1,4}}\.?|\d|\*|{_WORD_MARK})[)\]]"  # (p), [1] or (estimated)
_MARK = "|".join([_LETTER_MARK, _SIGN_MARK, _WORD_MARK, _FOOTNOTE_MARK])

_MARKED_AFTER = re.compile(rf"(?P<number>[-+−]?[$€£]?[\d.,'’ \xa0]*\d\.?%?)\s*(?P<mark>{_MARK})")
"""Such as 969e or $1,200 (p)."""

_MARKED_BEFORE = re.compile(r"(?P<mark>e|E(?= |\d+[.,]\d)|[*~≈]|ca?\.)\s*(?P<number>[-+−]?[\d.,]*\d)")
"""Such as e969, E1.5 or ca. 40, but not E11, which is a code."""

_BRACKETED = re.compile(r"\[(?P<number>[-+−]?\d+[.,]\d+)\]")
"""A doubtful value such as [12.5], but not [1], which is a footnote."""

_PLAIN_NUMBER = {".": re.compile(r"-?[0-9]+[.]?[0-9]*"), ",": re.compile(r"-?[0-9]+[,]?[0-9]*")}
"""By decimal mark: -12.5 or -12,5. Most cells are of this kind, so it is tried first."""

_FORMATTED_NUMBER = re.compile(
    r"'?"  # the apostrophe that makes a spreadsheet keep a cell as text
    rf"(?P<opening>[(+-]?)\s*(?:{_MONEY})?\s*(?P<minus>-?)"
    r"(?P<digits>[\d.,'’ ]*\d[.,]?)"
    r"(?:[eEdD](?P<exponent>[+-]?\d{1,4}))?\s*(?P<percent>%?)"
    rf"\s*(?:{_MONEY})?\s*(?P<closing>[)-]?)",
    re.ASCII,
)
"""Such as ($1,234.50), $-3, 1.5D+03, 12 % or 1.234,50 EUR-."""

_NEGATIVE_SIGNS = ("-", "()")
_VALID_SIGNS = ("", "+", *_NEGATIVE_SIGNS)

_TO_ASCII = str.maketrans("\xa0\u202f\u2009−–０１２３４５６７８９．，－", "   --0123456789.,-")


def _digits_pattern(decimal_mark: str, separator: str) -> re.Pattern[str]:
    """Digits whose thousands are either not separated at all, or separated in the right places."""
    in_threes = rf"[1-9]\d{{0,2}}(?:[{separator}'’ ]\d{{3}})+"  # 1,234,567 or 1'234'567
    as_in_india = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"  # 12,34,567
    return re.compile(rf"(?P<whole>\d*|{in_threes}|{as_in_india})(?:[{decimal_mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits_pattern(".", separator=","), ",": _digits_pattern(",", separator=".")}

_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")  # between Claim and ID in ClaimID
_WORD_BREAK = re.compile(r"[\s_.:°-]+|^#(?=[^\W\d])")  # the _ in claim_id, or the # in #YY


def words_of(name: str) -> str:
    """A name in lower case, without accents, and with spaces between its words: "claim id" for ClaimID."""
    decomposed = unicodedata.normalize("NFD", _CAMEL_CASE_BREAK.sub(" ", name))
    unaccented = "".join(c for c in decomposed if not "\u0300" <= c <= "\u036f")
    return _WORD_BREAK.sub(" ", unicodedata.normalize("NFC", unaccented).lower()).strip()


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in MISSING
    return cell is None or cell != cell  # only NaN and NaT differ from themselves


def read_number(cell: Cell, decimal_mark: str) -> float | None:
    """The cell's number if it is written with this decimal mark, and otherwise None."""
    if not isinstance(cell, str):
        is_numeric = isinstance(cell, int | float | decimal.Decimal) and not isinstance(cell, bool)
        return float(cell) if is_numeric else None  # type: ignore[arg-type]
    if len(cell) < LONGEST_VALUE and _PLAIN_NUMBER[decimal_mark].fullmatch(cell):
        return float(cell.replace(",", "."))

    text = cell.translate(_TO_ASCII).strip()
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from reformatting a cell
        text = text[2:-1]
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf
    if len(text) >= LONGEST_VALUE or "    " in text:  # a wide gap lies between two cells, never within a number
        return None
    parts = _FORMATTED_NUMBER.fullmatch(text)
    return None if parts is None else _formatted_value(parts, decimal_mark)


def _formatted_value(parts: re.Match[str], decimal_mark: str) -> float | None:
    """The value of a `_FORMATTED_NUMBER`; None if its separators are misplaced or its signs do not fit together."""
    digits = _DIGITS[decimal_mark].fullmatch(parts["digits"])
    signs = parts["opening"] + parts["minus"] + parts["closing"]
    if digits is None or signs not in _VALID_SIGNS:
        return None
    whole = re.sub(r"\D", "", digits["whole"])
    exponent = int(parts["exponent"] or 0)
    if parts["percent"]:
        exponent -= 2  # unlike a division by 100, this rounds only once
    size = float(f"{whole or 0}.{digits['fraction'] or 0}e{exponent}")
    return -size if signs in _NEGATIVE_SIGNS else size


def split_bound(cell: Cell) -> tuple[int, Cell]:
    """-1 and "2.0" for "<2.0", 1 and "500" for ">500", and 0 and the cell itself for any other."""
    if isinstance(cell, str) and (bounded := _BOUNDED.fullmatch(cell)):
        side = -1 if bounded["sign"][0] in "<≤＜" else 1
        return side, bounded["number"]
    return 0, cell


def split_mark(cell: Cell) -> tuple[Cell, str]:
    """Such as "969" and "e" for "969e". A cell with no mark comes back with "". What is left need not be a number."""
    if isinstance(cell, str) and len(cell) < LONGEST_VALUE and not is_trace(cell):
        text = cell.strip()
        if marked := _MARKED_AFTER.fullmatch(text) or _MARKED_BEFORE.fullmatch(text):
            return marked["number"], marked["mark"]
        if marked := _BRACKETED.fullmatch(text):
            return marked["number"], "[]"
    return cell, ""


def is_mark(word: str) -> bool:
    return re.fullmatch(_MARK, word) is not None and not is_trace(word) and not is_missing(word)


def bare(cell: Cell) -> Cell:
    """The cell without its bound and its mark."""
    _, unbounded = split_bound(cell)
    unmarked, _ = split_mark(unbounded)
    return unmarked


def is_trace(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in TRACES


def is_zero_word(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in ZERO_WORDS


def is_amount_word(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in AMOUNT_WORDS


def is_accounting_zero(cell: Cell) -> bool:
    """Whether it is a dash beside a currency sign, such as "$ -"."""
    return isinstance(cell, str) and CURRENCY.search(cell) is not None and CURRENCY.sub("", cell).strip() in DASHES


def number_in(cell: Cell) -> float | None:
    """The cell's number by either decimal mark, the point first. It serves to judge a cell, not to read a column."""
    if is_missing(cell):
        return None
    if (value := read_number(cell, ".")) is not None:
        return value
    cell = bare(cell)
    for decimal_mark in ".,":
        if (value := read_number(cell, decimal_mark)) is not None:
            return value
    return 0.0 if is_accounting_zero(cell) else None


def is_number(cell: Cell) -> bool:
    return number_in(cell) is not None


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)
