"""Rows of bare numbers, as analyzers and solvers print them in any locale, and the comments among them."""

import re

# A spreadsheet's error, such as #DIV/0! or ####, is a broken cell and no comment. ``` comes with pasted text.
_COMMENT = re.compile(
    r"\s*(?:!|%|//|\*\*|```|[-=]{4,}[-=\s]*$|#(?!#|N/A|[A-Z/0]+[!?])|#+(?:\s|$)|##+[A-Za-z])"
)


def is_comment(line: str) -> bool:
    """Say whether a line is a comment in the style of any usual tool, or a rule of dashes."""
    return _COMMENT.match(line) is not None


def numbers_on_line(line: str) -> list[float] | None:
    """Return the numbers on a line, or None if it holds anything else.

    Commas are decimal marks on a line with no points, unless they are all that parts its numbers.
    """
    if "_" in line:  # which float() would skip
        return None
    words = line.replace("−", "-").replace(";", " ").split()
    if "," in line:
        decimal = "." not in line and not any(word.count(",") > 1 or word.endswith(",") for word in words)
        words = " ".join(words).replace(",", "." if decimal else " ").split()
    try:
        return [float(word) for word in words] if words or not line.strip() else None
    except ValueError:
        return None
