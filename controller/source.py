"""A design file once read: the design, and the parts that don't affect the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from synth.design import Design


@dataclass(frozen=True)
class DeviceSection:
    """The keys of [device] that all drivers share. The driver's own stay in `options`, unchecked."""

    driver: str = "native"
    address: str | None = None
    channels: tuple[int, ...] | None = None  # for each element; from 0 here, from 1 in the file
    phase_offsets_deg: tuple[float, ...] | None = None  # added to each element's phase
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    design: Design
    frequency_hz: float | None = None
    device: DeviceSection = DeviceSection()
    states_path: Path | None = None  # the file that [shifter] states names
    state_settings: tuple[tuple[str, ...], ...] | None = None  # [element][code]: the `setting` column
    delay_step_s: float | None = None  # of delay lines, which is sent whatever their measured states are
    analyzer: Mapping[str, Any] = field(default_factory=dict)  # [analyzer], checked by its user
    positioner: Mapping[str, Any] = field(default_factory=dict)  # [positioner], likewise
    export: Mapping[str, Any] = field(default_factory=dict)  # [export], checked by its user
    keep_path: Path | None = None  # the table that [search] keep names, which need not exist yet
    redo: tuple[str, ...] = ()  # the kept beams to search again, as they were typed
    files: tuple[Path, ...] = ()  # the other files that the design read
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()  # how each data file was read, in one line for the report
