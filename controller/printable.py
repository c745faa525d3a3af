"""Users' text, made safe to show."""

import unicodedata

_OBEYED_OR_HIDDEN = ("Cc", "Cf", "Cs", "Zl", "Zp")
_JOINERS = "\u200c\u200d"  # part of ordinary spelling in Persian, the Indic scripts and emoji


def printable(text: str) -> str:
    """Return the text on one line, spelling out what a terminal would obey or hide, or what reverses text."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _OBEYED_OR_HIDDEN and c not in _JOINERS else c
        for c in text
    )
