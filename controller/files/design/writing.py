"""A beam as a design's keys, and additions to a design file that leave all of its text in place."""

import codecs
import json
import re
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.files.design.live import region_keys
from controller.files.design.reader import read_design
from controller.files.outputs import write_file
from controller.files.text.decoding import read_text
from controller.source import Source
from synth.design import Beam
from synth.masks.shapes import SHAPES
from synth.space.regions import Polygon, Region


def beam_keys(beam: Beam) -> dict[str, object]:
    """Return the keys that read back as this beam. A member of a codebook has none."""
    keys: dict[str, object] = {"shape": beam.shape}
    if SHAPES[beam.shape].placed_by == "cover":
        keys["cover"] = _place(beam.cover)
    else:
        names = ("azimuth", "elevation") if beam.cover.bounds.elevation else ("angle",)
        keys |= dict(zip(names, beam.cover.centre, strict=False))
    nulls = [region_keys(null.region) | {"depth_db": null.depth_db} for null in beam.nulls]
    mask = [
        region_keys(line.region) | {"lower_db" if line.is_floor else "upper_db": _levels(*line.levels_db)}
        for line in beam.mask
    ]
    first = {
        "axis": beam.upward and "elevation",
        "distance": beam.distance,
        "main_lobe": beam.main_lobe and _place(beam.main_lobe),
    }
    keys |= {key: value for key, value in first.items() if value} | dict(beam.limits)
    return keys | {key: value for key, value in (("nulls", nulls), ("mask", mask)) if value}


def _place(region: Region) -> object:
    if isinstance(region, Polygon) and region.padding_deg:  # a main lobe so many degrees around its cover
        return region.padding_deg
    keys = region_keys(region)
    return keys.get("span", keys)


def _levels(first_db: float, last_db: float) -> object:
    return first_db if first_db == last_db else [first_db, last_db]


def extended(path: Path, beam: Beam | None, keep: str | None) -> bytes:
    """Return the design file with one more beam, and with a table to keep. It is read back as a check."""
    text, start = read_text(path, limits.DESIGN_BYTES).rstrip("\n") + "\n", path.read_bytes()[:4096]
    if beam is not None:
        lines = (f"{key} = {_toml(value)}\n" for key, value in beam_keys(beam).items())
        name = beam.name if re.fullmatch(r"[A-Za-z0-9_-]+", beam.name) else _toml(beam.name)
        text += f"\n[beams.{name}]\n{''.join(lines)}"
    errors = []
    for candidate in [text] if keep is None else _with_keep(text, f"keep = {_toml(keep)}"):
        try:
            source = _read_as(path, candidate)
        except InputError as error:
            errors.append(error)
            continue
        if keep is None or source.keep_path is not None:
            data = candidate.replace("\n", "\r\n" if b"\r" in start else "\n").encode()
            return codecs.BOM_UTF8 * start.startswith(codecs.BOM_UTF8) + data
    raise InputError(f"The design would not read back, so nothing was saved. {errors[0]}")


def _with_keep(text: str, line: str) -> Iterator[str]:
    """TOML has three ways to write a table, and each takes a key in its own way."""
    for pattern, addition in (
        (r"^[ \t]*\[[ \t]*search[ \t]*\].*\n", f"{line}\n"),
        (r"^[ \t]*search[ \t]*=[ \t]*\{(?=[ \t]*\})", f" {line} "),
        (r"^[ \t]*search[ \t]*=[ \t]*\{", f" {line},"),
        (r"^(?=[ \t]*search[ \t]*\.)", f"search.{line}\n"),
    ):
        if found := re.search(pattern, text, re.MULTILINE | re.IGNORECASE):
            yield text[: found.end()] + addition + text[found.end() :]
    yield f"{text}\n[search]\n{line}\n"


def _read_as(path: Path, text: str) -> Source:
    """Read text as if it were that file, whose folder holds the files that it names."""
    trial = path.with_name(f".beamctl-{secrets.token_hex(6)}.tmp")
    try:
        write_file(trial, text)
        return read_design(trial)
    except InputError as error:
        raise InputError(str(error).replace(trial.name, path.name)) from error
    finally:
        trial.unlink(missing_ok=True)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{value:.12g}"
