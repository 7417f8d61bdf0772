"""Plain text for the terminal."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Sequence

LINE_WIDTH = 100


def _harmless(character: str) -> bool:
    """Wide and unbreakable spaces, and the two joiners, are part of ordinary names in many scripts."""
    return character.isprintable() or character in "\u200c\u200d" or unicodedata.category(character) == "Zs"


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """The text with its control characters, which a terminal would obey, written as escapes."""
    return "".join(character if _harmless(character) else _escaped(character) for character in text)


def as_typed(word: str) -> str:
    """In an ASCII locale, Python leaves the other bytes of a command line undecoded. They are nearly always UTF-8."""
    try:
        return word.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return word


def listed(names: Sequence[str], last_word: str = "and") -> str:
    """As in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} {last_word} {last}" if others else last


def first_few(items: Sequence[object], most: int) -> str:
    """As in "a, b, c and 5 more"."""
    listing = ", ".join(map(str, items[:most]))
    return f"{listing} and {len(items) - most} more" if len(items) > most else listing


def how_many(count: int, noun: str) -> str:
    """As in "1 row" and "1,500 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def paragraphs(lines: Sequence[str]) -> str:
    """Each line as a wrapped paragraph, with a hanging indent."""
    return "\n".join(
        textwrap.fill(printable(line), LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """A table with a rule under its first row. The first `text_columns` are flush left, and the rest flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    lines = []
    for row in cells:
        texts = map(str.ljust, row[:text_columns], widths)
        numbers = map(str.rjust, row[text_columns:], widths[text_columns:])
        lines.append("  ".join([*texts, *numbers]).rstrip())
    return "\n".join(lines)


def readable_formula(formula: str) -> str:
    """A formula with the letters and signs of print."""
    formula = re.sub(r"\btheta\b", "θ", formula)
    formula = re.sub(r"\bdelta\b", "δ", formula)
    return formula.replace("**", "^").replace("*", "·").replace("-", "−")


class PrintsAsText:
    """A base for results, so that a notebook shows the same lines as a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
