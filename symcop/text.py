"""Plain text for the terminal."""

import textwrap
from collections.abc import Sequence


def printable(text: str) -> str:
    """Control characters, which a terminal would obey, as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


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
