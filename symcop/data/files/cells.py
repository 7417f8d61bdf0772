"""What one cell holds: a number as people write it, a mark for a missing value, or text."""

import decimal
import math
import re
from typing import Any

MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "missing",
        "<na>",
        "\\n",
        "nd",
        "n.d.",
    ]
    + [
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "..",
        "...",
        "?",
        "#n/a",
        "#na",
        "#n/a n/a",
        "#nv",
        "#null!",
        "#div/0!",
        "#value!",
        "#num!",
        "#ref!",
    ]
)

_DRESSED = re.compile(
    r"'?([(+-]?)\s*(?:[$€£¥]|kr\.?)?\s*(-?)([\d.,'’ ]*\d[.,]?)(?:[eEdD]([+-]?\d{1,4}))?\s*(%?)"
    r"\s*(?:[$€£¥]|kr\.?)?\s*([)-]?)",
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


def is_missing(cell: Any) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else cell is None or cell != cell


def read_number(cell: Any, mark: str) -> float | None:
    """With `mark` as the decimal mark; None if the cell is no number in that style."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | decimal.Decimal) and not isinstance(cell, bool) else None
    if len(cell) < 80 and _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    text = cell.translate(_TO_ASCII).strip()
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf
    dressed = _DRESSED.fullmatch(text) if len(text) < 80 and "    " not in text else None
    digits = dressed and _DIGITS[mark].fullmatch(dressed[3])
    if not dressed or not digits or dressed[1] + dressed[2] + dressed[6] not in ("", "+", "-", "()"):
        return None
    whole, exponent = re.sub(r"\D", "", digits[1]), int(dressed[4] or 0) - 2 * bool(dressed[5])
    size = float(f"{whole or 0}.{digits[2] or 0}e{exponent}")
    return -size if dressed[1] in ("(", "-") or dressed[2] or dressed[6] else size


def is_number(cell: Any) -> bool:
    return not is_missing(cell) and (read_number(cell, ".") is not None or read_number(cell, ",") is not None)
