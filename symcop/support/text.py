"""Plain text for the terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence


def _harmless(character: str) -> bool:
    """Wide and unbreakable spaces, and the two joiners, are part of ordinary names in many scripts."""
    return character.isprintable() or character in "\u200c\u200d" or unicodedata.category(character) == "Zs"


def printable(text: str) -> str:
    """Control characters, which a terminal would obey, as escapes."""
    return "".join(c if _harmless(c) else c.encode("unicode_escape").decode() for c in text)


def as_typed(word: str) -> str:
    """In an ASCII locale, Python leaves the other bytes of a command line undecoded. They are nearly always UTF-8."""
    try:
        return word.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return word


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def paragraphs(lines: Sequence[str]) -> str:
    return "\n".join(
        textwrap.fill(printable(line), 100, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """A table whose first columns are flush left, and the rest flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(w) if j < text_columns else cell.rjust(w) for j, (cell, w) in enumerate(zip(row, widths))
        ).rstrip()
        for row in cells
    )


def readable_formula(formula: str) -> str:
    formula = re.sub(r"\btheta\b", "θ", re.sub(r"\bdelta\b", "δ", formula))
    return formula.replace("**", "^").replace("*", "·").replace("-", "−")
