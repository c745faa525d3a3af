"""`band` and [errors]: the frequencies and the built arrays over which the limits must hold."""

from controller.files.design.document import Document
from controller.files.text.frequencies import frequency_text
from controller.files.text.quantities import DECIBELS, DEGREES, parse_frequency_hz
from controller.files.text.section import list_of, number_in
from synth.design import Errors, Shifter
from synth.model.retune import WIDEST_RATIO
from synth.types import Span

_SHARE = {"": 1.0, "%": 0.01}


def read_band(document: Document, shifter: Shifter) -> Span | None:
    """Return the band's edges over the design's frequency."""
    top, centre_hz = document.top, document.frequency_hz
    edges_hz = top.get("band", list_of(parse_frequency_hz, 2, "edge"))
    if edges_hz is None:
        return None
    if centre_hz is None:
        middle = frequency_text(sum(edges_hz) / 2)
        raise top.error("band", f'it needs the design\'s own frequency. Add frequency = "{middle}" above it.')
    low, high = sorted(edge_hz / centre_hz for edge_hz in edges_hz)
    if not low <= 1 <= high:
        raise top.error(
            "band", f"frequency, {frequency_text(centre_hz)}, is outside it. Correct one of them."
        )
    if low < 1 / WIDEST_RATIO or high > WIDEST_RATIO:
        raise top.error("band", f"an edge is over {WIDEST_RATIO:g} times from frequency. Check the units.")
    if (known := shifter.spectrum) and not known.ratios[0] - 1e-9 <= low <= high <= known.ratios[-1] + 1e-9:
        covered = " to ".join(frequency_text(ratio * centre_hz) for ratio in known.ratios[[0, -1]])
        raise top.error("band", f"the states file covers only {covered}. Narrow the band, or measure more.")
    return (low, high) if low < high else None


def read_errors(document: Document) -> Errors | None:
    if "errors" not in document.top:
        return None
    section = document.section("errors")
    if "phase_deg" not in section and "gain_db" not in section:
        raise section.error("", "it names no error. Add phase_deg, gain_db or both, as RMS values.")
    return Errors(
        section.get_or("phase_deg", number_in(0, 180, DEGREES), 0.0),
        section.get_or("gain_db", number_in(0, 20, DECIBELS), 0.0),
        section.get("yield", number_in(0, 1, _SHARE)),
    )
