"""The pattern and coupling files of [element], once read, and what they give at other frequencies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design.document import Document
from controller.files.text.frequencies import frequencies_text, frequency_text
from synth.design import Design, ElementData
from synth.model.retune import band_ratios, with_ratios

if TYPE_CHECKING:  # most designs name no such file, and start sooner without the readers
    from controller.files.patterns import ArrayPatterns
    from controller.files.touchstone.coupling import Coupling

_ROUNDED_FREQUENCY = 1e-7


@dataclass(frozen=True, eq=False)
class ElementFiles:
    patterns: ArrayPatterns | None = None
    coupling: Coupling | None = None

    @property
    def frequencies_hz(self) -> list[float]:
        """Those that the files hold. Between two the data run straight, so any dip is at one of them."""
        held = (
            [file.frequencies_hz for file in self.patterns.files if not file.is_constant]
            if self.patterns
            else []
        )
        held += [self.coupling.frequencies_hz] if self.coupling and not self.coupling.is_constant else []
        return sorted({hertz for own in held for hertz in own})

    def at(self, ratios: list[float], design_hz: float) -> tuple[ElementData, ...]:
        """Return the data at these multiples of the design's frequency, or none if no file holds several."""
        files = [*dict.fromkeys(self.patterns.files if self.patterns else ())]
        held = {file.path: file.frequencies_hz for file in files if not file.is_constant}
        patterns = self.patterns if held else None
        coupling = self.coupling if self.coupling and not self.coupling.is_constant else None
        if coupling:
            held[coupling.network.path] = coupling.frequencies_hz
        for path, held_hz in held.items():
            for wanted_hz in (min(ratios) * design_hz, max(ratios) * design_hz):
                if max(held_hz[0] / wanted_hz, wanted_hz / held_hz[-1]) > 1 + _ROUNDED_FREQUENCY:
                    raise InputError(
                        f"{path} holds {frequencies_text(held_hz)}, so it does not reach "
                        f"{frequency_text(wanted_hz)}. Export it over a wider band."
                    )
        values = sum(len(file.nearest(design_hz).field) for file in patterns.files) if patterns else 0
        values += coupling.network.ports**2 if coupling else 0
        if values * len(ratios) > limits.VALUES_ACROSS_BAND:
            raise InputError(
                f"at {len(ratios)} frequencies, the files pass {limits.VALUES_ACROSS_BAND:,} values. "
                "Export patterns with wider steps, or only the design's cut."
            )
        return tuple(
            ElementData(
                ratio,
                patterns.at(ratio * design_hz) if patterns else (),
                coupling.at(ratio * design_hz) if coupling else None,
            )
            for ratio in (ratios if held else ())
        )


def with_element_across_band(design: Design, files: ElementFiles, document: Document) -> Design:
    if design.band is None or document.frequency_hz is None:
        return design
    with document.top.at("band"):
        across_band = files.at(
            with_ratios(
                design, band_ratios(design), np.array(files.frequencies_hz) / document.frequency_hz
            ).tolist(),
            document.frequency_hz,
        )
    if files.patterns and any(data.patterns for data in across_band):
        for file in [file for file in files.patterns.files if file.is_constant][:1]:
            problem = f"{file.path} does not hold several frequencies, as others do. It is taken as constant."
            document.warn(document.top, "band", problem)
    return replace(design, element=replace(design.element, across_band=across_band))
