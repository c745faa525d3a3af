"""Users' text made safe for identifiers, comments and CSV."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST_STEM = 32


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """Return for each name a distinct run of capitals, digits and single underscores, to follow a prefix.

    Names that clean to the same text get a suffix made from the name itself, never from its place,
    so that reordering the beams can't swap two identifiers.
    """
    stems = {name: _stem(name) for name in names}
    uses = Counter(stems.values())
    found = {}
    taken = set(uses)
    for name, stem in sorted(stems.items()):
        if stem and len(stem) <= _LONGEST_STEM and (uses[stem] == 1 or name == stem.lower()):
            found[name] = stem
            continue
        digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest().upper()
        start = stem[:_LONGEST_STEM].rstrip("_")
        candidates = (f"{start}_{digest[:length]}".lstrip("_") for length in range(4, len(digest)))
        found[name] = next(candidate for candidate in candidates if candidate not in taken)
        taken.add(found[name])
    return {name: found[name] for name in stems}


def _stem(name: str) -> str:
    text = unicodedata.normalize("NFKD", name).replace("°", "deg")
    text = "".join(c for c in text if not unicodedata.combining(c))
    text = re.sub(r"[-−](?=\d)", "_M", text)  # scan-30 must not read as scan 30
    text = re.sub(r"(?<=\d)\.(?=\d)", "P", text)
    text = "".join(f"_U{ord(c):04X}_" if c.isalnum() and not c.isascii() else c for c in text)
    return "_".join(re.findall("[A-Za-z0-9]+", text)).upper()


def quoted(text: str) -> str:
    """Return a JSON string in plain ASCII, with nothing that opens, ends or continues a comment."""
    return re.sub(r"[*?%;\x7f]", lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text))
