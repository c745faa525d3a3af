"""Hashes of what a design says, however its file was laid out."""

import dataclasses
import hashlib
import json

import numpy as np

from synth.design import Design, MaskLine


def design_hash(design: Design) -> str:
    """Hash the array, the shifters, the amplitudes and the beams; not how the table is searched for."""
    design = design.as_written
    parts = {name: part for name, part in vars(design).items() if part is not None or name == "cut"}
    return digest({name: part for name, part in parts.items() if name not in ("search", "books")})


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()[:32]


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        # Leaving out fields at their default keeps hashes the same when a later release adds one.
        fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        parts = {f.name: part for f, part in fields if not _is_default(part, f.default)}
        # Exported files hold these hashes, so a limit counts as a field of its beam, and a span as its
        # mask's.
        parts.update(parts.pop("limits", {}))
        if isinstance(value, MaskLine):
            parts.update(_plain(parts.pop("region")))  # type: ignore[call-overload]
        return _plain(parts)
    if isinstance(value, np.ndarray):
        # Single precision hides last-digit differences between machines' mathematics libraries.
        rounded = np.ascontiguousarray(value, "<c8") + 0
        return [value.shape, hashlib.sha256(rounded.tobytes()).hexdigest()]
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(part) for part in value]
    if isinstance(value, int | np.integer):
        return str(int(value))
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.10g}"
    return value


def _is_default(value: object, default: object) -> bool:
    return not isinstance(value, np.ndarray) and value == default
