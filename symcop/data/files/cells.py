"""What one cell holds: a number as people write it, a mark for a missing value, or text."""

import decimal
import math
import re
import unicodedata

Cell = object
"""Text, a number, a date, a truth value or None."""

_WORDS = "na n/a n.a. n.a nan -nan nat null none nil missing <na> \\n nd n.d. k.a. . .. ... ? * ** *** :"
_ERRORS = "#n/a #na #nv #null! #div/0! #value! #num! #ref! #name?"
DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
MISSING = frozenset({"", "#n/a n/a", *(f": {flag}" for flag in "bcdenpuz"), *_WORDS.split(), *_ERRORS.split(), *DASHES})

_MONEY = r"(?:US|R|A|C|HK|NZ)?[$]|[€£¥₹₩₽₺]|kr\.?|zł|Kč|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR|BRL"
CURRENCY = re.compile(_MONEY)
_BOUND = re.compile(r"\s*(<=?|>=?|[≤≥＜＞])(.+)")

# Letters that scale a number or name a maturity are no marks: 5k, 3M, 2bn, 10Y, 2W.
_LETTER_MARKS = r"(?![kKmMyYwW])[A-Za-z]|[bdeprsu]{2,3}|[Ee]st\.?|[Pp]rov\.?|[APR][ :,]?e"
_SIGN_MARKS = r"[*†‡§#!?^]{1,3}|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ]{1,2}\)?|_[A-Za-z]"
_WORD_MARKS = r"(?i:estimated?|provisional|prelim(?:inary|\.)?|revised|approx\.?|suspect|ice|geschätzt|vorläufig)"
_NOTE_MARKS = rf"[(\[](?:[A-Za-z]{{1,4}}\.?|\d|\*|{_WORD_MARKS})[)\]]"
_MARK = "|".join([_LETTER_MARKS, _SIGN_MARKS, _WORD_MARKS, _NOTE_MARKS])
_MARKED_AFTER = re.compile(rf"([-+−]?[$€£]?[\d.,'’ \xa0]*\d\.?%?)\s*({_MARK})")
_MARKED_BEFORE = re.compile(r"(e|E(?= |\d+[.,]\d)|[*~≈]|ca?\.)\s*([-+−]?[\d.,]*\d)")  # E11 is a code
_BRACKETED = re.compile(r"\[([-+−]?\d+[.,]\d+)\]")  # a doubtful value; [1] is a footnote

TRACES = frozenset({"T", "t", "Tr", "TR", "tr", "Tr.", "tr.", "trace", "Trace", "TRACE", "0T", "0.0T", "0.00T"})
"""Rain or snow that fell, but was too little to measure."""

NOT_MEASURED = frozenset({"M", "MM"})
"""How weather services mark a missing value. Among words it is only a letter, so it is not in `MISSING`."""

_DRESSED = re.compile(
    rf"'?([(+-]?)\s*(?:{_MONEY})?\s*(-?)([\d.,'’ ]*\d[.,]?)(?:[eEdD]([+-]?\d{{1,4}}))?\s*(%?)"
    rf"\s*(?:{_MONEY})?\s*([)-]?)",
    re.ASCII,
)
_TO_ASCII = str.maketrans("\xa0\u202f\u2009−–０１２３４５６７８９．，－", "   --0123456789.,-")
_PLAIN = {mark: re.compile(rf"-?[0-9]+[{mark}]?[0-9]*") for mark in ".,"}
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, group in (".,", ",.")
}


def words_of(name: str) -> str:
    """In lower case, without accents, and with spaces between words: "claim id" for ClaimID."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    plain = "".join(c for c in unicodedata.normalize("NFD", name) if not "\u0300" <= c <= "\u036f")
    return re.sub(r"[\s_.:°-]+|^#(?=[^\W\d])", " ", unicodedata.normalize("NFC", plain).lower()).strip()


def is_missing(cell: Cell) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else cell is None or cell != cell


def read_number(cell: Cell, mark: str) -> float | None:
    """With `mark` as the decimal mark; None if the cell is no number in that style."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | decimal.Decimal) and not isinstance(cell, bool) else None
    if len(cell) < 80 and _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    text = cell.translate(_TO_ASCII).strip()
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from reformatting a cell
        text = text[2:-1]
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf
    dressed = _DRESSED.fullmatch(text) if len(text) < 80 and "    " not in text else None
    digits = dressed and _DIGITS[mark].fullmatch(dressed[3])
    if not dressed or not digits or dressed[1] + dressed[2] + dressed[6] not in ("", "+", "-", "()"):
        return None
    whole, exponent = re.sub(r"\D", "", digits[1]), int(dressed[4] or 0) - 2 * bool(dressed[5])
    size = float(f"{whole or 0}.{digits[2] or 0}e{exponent}")
    return -size if dressed[1] in ("(", "-") or dressed[2] or dressed[6] else size


def split_bound(cell: Cell) -> tuple[int, Cell]:
    """-1 and "2.0" for "<2.0", 1 and "500" for ">500", and 0 for any other cell."""
    if isinstance(cell, str) and (bound := _BOUND.fullmatch(cell)):
        return -1 if bound[1][0] in "<≤＜" else 1, bound[2]
    return 0, cell


def split_mark(cell: Cell) -> tuple[Cell, str]:
    """Such as "969" and "e" for "969e", and no mark for any other cell. What is left need not be a number."""
    if isinstance(cell, str) and len(cell) < 80 and not is_trace(cell):
        if marked := _MARKED_AFTER.fullmatch(cell.strip()):
            return marked[1], marked[2]
        if marked := _MARKED_BEFORE.fullmatch(cell.strip()):
            return marked[2], marked[1]
        if marked := _BRACKETED.fullmatch(cell.strip()):
            return marked[1], "[]"
    return cell, ""


def is_mark(word: str) -> bool:
    return re.fullmatch(_MARK, word) is not None and not is_trace(word) and not is_missing(word)


def bare(cell: Cell) -> Cell:
    """Without a bound's sign or a mark."""
    return split_mark(split_bound(cell)[1])[0]


def is_trace(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in TRACES


def is_accounting_zero(cell: Cell) -> bool:
    """A dash beside a currency sign."""
    return isinstance(cell, str) and CURRENCY.search(cell) is not None and CURRENCY.sub("", cell).strip() in DASHES


def number_in(cell: Cell) -> float | None:
    """With whichever decimal mark reads it."""
    if is_missing(cell):
        return None
    if (value := read_number(cell, ".")) is not None:
        return value
    cell = bare(cell)
    value = read_number(cell, ".")
    value = read_number(cell, ",") if value is None else value
    return 0.0 if value is None and is_accounting_zero(cell) else value


def is_number(cell: Cell) -> bool:
    return number_in(cell) is not None


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)
