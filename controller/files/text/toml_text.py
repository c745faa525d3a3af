"""TOML as people type it: `10GHz` or `30°` with no quotes, curly quotes, and spaces in a name."""

import contextlib
import itertools
import re
import tomllib
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.files import limits
from controller.files.text.decoding import read_text
from controller.files.text.spelling import plain, squash
from controller.printable import printable

# A closing quote is optional, so that a missing one costs one pass over the text and no more.
_STRING_OR_COMMENT = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*+"
)
_CURLY = r"[“”„]([^“”\"\n]*+)[“”\"]|[‘’]([^‘’'\n]*+)[‘’']"
_TOML_SCALAR = (
    r"true|false|[+-]?(?:inf|nan)|0[xob][0-9A-Fa-f_]++"
    r"|[+-]?(?:0|[1-9][0-9_]*+)(?:\.[0-9][0-9_]*+)?(?:[eE][+-]?[0-9]++)?"
)
_QUANTITY_OR_WORD = r"[+-]? *+[0-9.,]++(?:[eE][+-]?[0-9]++)? *+[^\s=\[{'\"]*+|[\w./:\\~-]++"
_ODD_SPACE = re.compile(r"[^ \t]")
_MOST_WARNINGS = 10
_REMEDIES = {
    "Unescaped '\\'": "Write paths with /, or between single quotes.",
    "Invalid hex": "Write paths with /, or between single quotes.",
    "Cannot overwrite": "A key is given twice. Remove one.",
    "Duplicate": "A key is given twice. Remove one.",
    "Cannot declare": "Merge the two tables, or rename one.",
    "Illegal character": "Close the quotes.",
    "Unterminated": "Close the quotes.",
    "Unclosed array": "Put commas between the values, and ] after the last.",
    "Expected '='": "Write key = value, with decimal points in numbers. Start a comment with #.",
    "inline table": "Keep { key = value, key = value } on one line.",
}


def read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Return the document, and a warning for each line that other readers of TOML would refuse."""
    text = read_text(path, limits.DESIGN_BYTES)
    _check_size(text, path)
    is_valid = False
    with contextlib.suppress(ValueError, RecursionError):
        document, is_valid = tomllib.loads(text), True
        if len({squash(key) for key in document}) == len(document):
            return document, []
    repaired = _repaired(text)
    try:
        return tomllib.loads(repaired), [] if is_valid else _corrections(text, repaired, path)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, path) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a value is too long or nested too deeply. Shorten it.") from None


def _corrections(text: str, repaired: str, path: Path) -> list[str]:
    pairs = enumerate(zip(text.split("\n"), repaired.split("\n"), strict=True), 1)
    warnings = [
        f"{path}, line {number}: this is not valid TOML, so other programs will refuse it. "
        f"It was read as `{printable(correct.strip().expandtabs(1))}`. Write that."
        for number, (typed, correct) in pairs
        if typed.lower() != correct.lower()  # a table's name in capitals is valid
    ]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"{path}: {more} more line{'s' * (more > 1)} had to be repaired."]
    return warnings


def _check_size(text: str, path: Path) -> None:
    bare = re.sub(_STRING_OR_COMMENT, "s", text)
    if bare.count(",") + bare.count("=") > limits.DESIGN_VALUES:
        raise InputError(
            f"{path} holds more than the limit of {limits.DESIGN_VALUES:,} values. "
            "Check its lists, or use a sweep for many beams."
        )
    headers = re.findall(r"^[ \t]*+\[[^][,\n]++\]", bare, re.MULTILINE)
    if len(headers) > 2 * limits.BEAMS:  # only spares the parsing; the beams are counted exactly later
        raise InputError(f"{path} holds too many [tables]. Keep to the limit of {limits.BEAMS} beams.")
    depths = itertools.accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", bare))
    dotted = rf"\.(?:[^\n.,=\[\]]*+\.){{{limits.NESTING}}}"
    if max(depths, default=0) > limits.NESTING or re.search(dotted, bare):
        raise InputError(
            f"{path}: lists or tables are nested deeper than the limit of {limits.NESTING}. "
            "Check that each [ and { is closed."
        )


def _syntax_error(message: str, text: str, path: Path) -> InputError:
    problem, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
    remedy = next(
        (remedy for words, remedy in _REMEDIES.items() if words in problem),
        "Write key = value, with text between double quotes and lists between [ and ].",
    )
    if text.lstrip().startswith("{"):
        remedy = "This looks like JSON. A design file is TOML; a table file goes after --table."
    line = printable(lines[number - 1].strip()[:100])
    return InputError(f"{path}, line {number}: {printable(problem[:200])}, in `{line}`. {remedy}")


def _repaired(text: str) -> str:
    """Quote what TOML needs quoted, line for line, and leave what is in doubt for the parser to refuse."""
    token = re.compile(rf"(?P<kept>{_STRING_OR_COMMENT})|(?P<space>[^\S\n]++)|(?P<mark>[][{{}},=.\n])")
    bare_key, bare_item = re.compile(r"[^][{},=.#\n\"']++"), re.compile(r"[^]},#\n]++")
    bare_value, curly = re.compile(r"[^#\n]++"), re.compile(_CURLY)
    pieces: list[str] = []
    brackets: list[str] = []
    in_value = opens_header = False
    position = 0
    while position < len(text):
        match = token.match(text, position)
        if match and not (in_value and match[0] == "."):
            piece = _ODD_SPACE.sub(" ", match[0]) if match.lastgroup == "space" else match[0]
            opens_header = not in_value and (piece == "[" or (opens_header and match.lastgroup == "space"))
            if piece in ("[", "{") and in_value:
                brackets.append(piece)
                in_value = piece == "["
            elif piece in ("]", "}") and brackets:
                brackets.pop()
                in_value = True
            elif piece in (",", "\n"):
                in_value = brackets[-1:] == ["["]
            in_value = in_value or piece == "="
        elif match := curly.match(text, position, position + 1000):
            piece = f'"{match[1]}"' if match[2] is None else f"'{match[2]}'"
        else:
            match = (bare_key if not in_value else bare_item if brackets else bare_value).match(
                text, position
            )
            assert match
            piece = _value(match, text) if in_value else _key(match[0], opens_header)
            piece += _ODD_SPACE.sub(" ", match[0][len(match[0].rstrip()) :])
            opens_header = False
        pieces.append(piece)
        position = match.end()
    return "".join(pieces)


def _key(typed: str, names_top_table: bool) -> str:
    # [Beams.a] and [beams.b] must be one table, or the beams would lose their order.
    name = typed.strip().lower() if names_top_table else typed.strip()
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _value(match: re.Match[str], text: str) -> str:
    typed = plain(match[0])
    if re.fullmatch(_TOML_SCALAR, typed):
        return typed
    cut_short = text.startswith("#", match.end()) and not match[0][-1].isspace()
    return _quoted(typed) if re.fullmatch(_QUANTITY_OR_WORD, typed) and not cut_short else match[0].rstrip()


def _quoted(text: str) -> str:
    return f"'{text}'" if "\\" in text else f'"{text}"'
