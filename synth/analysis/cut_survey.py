"""The figures of beams in a cut."""

import numpy as np

from synth.analysis.survey import TINY, Survey, half_power_width_deg, ripple_db
from synth.design import Beam, Cut, Region
from synth.model import geometry
from synth.model.array import Array
from synth.shapes import cut_span, evenly, ideal_field, rms_angles_deg, side_spans
from synth.types import Complexes, Floats, Span

_FIGURE_STEP_DEG = 0.02
_SAMPLES_PER_LOBE = 16  # with cubic interpolation, the error is 90 dB below the nearby field
_PEAK_SAMPLES_PER_LOBE = 128  # finds a peak to 0.001 dB; dips are sharper, and need the finer step


class CutField:
    """The fields of several beams, computed once on a shared grid and interpolated to any angle."""

    def __init__(self, array: Array, cut: Cut, weights: Complexes) -> None:
        """`weights` is (beams, elements)."""
        self.cut = cut
        lobe_deg = float(np.degrees(1 / max(geometry.extent(array.positions), 4.0)))
        self.fine_step_deg = min(_FIGURE_STEP_DEG, lobe_deg / _SAMPLES_PER_LOBE)
        self.peak_step_deg = max(self.fine_step_deg, lobe_deg / _PEAK_SAMPLES_PER_LOBE)
        step_deg = min(lobe_deg / _SAMPLES_PER_LOBE, 0.25)
        self._grid_deg = np.linspace(*cut.span, int((cut.span[1] - cut.span[0]) / step_deg) + 4)
        self._fields = array.field(geometry.cut_directions(cut.plane, self._grid_deg), weights.T).T.astype(
            np.complex64, order="C"
        )

    def magnitude(self, beam: int, angles_deg: Floats) -> Floats:
        grid, field = self._grid_deg, self._fields[beam]
        offsets_deg = (angles_deg - grid[0]) % 360 if self.cut.is_circle else angles_deg - grid[0]
        places = offsets_deg * ((len(grid) - 1) / (grid[-1] - grid[0]))
        first = np.clip(places.astype(np.intp) - 1, 0, len(grid) - 4)
        t = (places - first).astype(np.float32)
        outer, inner = (t - 1) * (t - 2) / 6, t * (t - 3) / 2
        total = outer * (t * field[first + 3] - (t - 3) * field[first])
        total += inner * ((t - 2) * field[first + 1] - (t - 1) * field[first + 2])
        return np.asarray(np.abs(total).astype(float) + TINY)

    def over(self, beam: int, span: Span, for_dips: bool = False) -> tuple[Floats, Floats]:
        """Return fine angles from end to end, and the magnitude at each."""
        angles_deg = evenly(span, self.fine_step_deg if for_dips else self.peak_step_deg)
        return angles_deg, self.magnitude(beam, angles_deg)


def survey_cut(field: CutField, index: int, beam: Beam, main_lobe: Region) -> Survey:
    cut = field.cut
    cover_deg, cover = field.over(index, beam.cover.span, for_dips=True)
    whole_deg, whole = field.over(index, cut_span(cut, beam))
    sides = [field.over(index, span)[1].max() for span in side_spans(cut, beam, main_lobe)]
    reference = float(cover.max())
    figures: dict[str, float] = {}
    if beam.shape == "pencil":
        figures["beamwidth"] = half_power_width_deg(whole_deg, whole)
        lobe = np.where((whole_deg >= main_lobe.span[0]) & (whole_deg <= main_lobe.span[1]), whole, 0)
        figures["pointing_error"] = abs(_summit_deg(whole_deg, lobe) - cover_deg[0])
    else:
        figures["ripple_db"] = ripple_db(cover, ideal_field(beam, cover_deg))
        angles_deg = rms_angles_deg(cut, beam)
        errors = field.magnitude(index, angles_deg) / reference
        inside = (angles_deg >= cover_deg[0]) & (angles_deg <= cover_deg[-1])
        errors[inside] -= ideal_field(beam, angles_deg[inside])
        for name, part in (("cover_rms", errors[inside]), ("outside_rms", errors[~inside])):
            figures[name] = float(np.sqrt((part**2).sum() / max(len(part), 1)))
    turns = np.diff(np.sign(np.diff(whole)), prepend=0, append=0)
    in_cover = (whole_deg > cover_deg[0]) & (whole_deg < cover_deg[-1])
    extremes_deg = whole_deg[(turns < 0) | ((turns > 0) & in_cover)]
    return Survey(
        reference=reference,
        reference_direction=geometry.cut_directions(cut.plane, cover_deg[cover.argmax()]),
        peak=max(float(whole.max()), reference),
        sidelobe=float(max(sides)) if sides else None,
        nulls=[float(field.over(index, null.region.span)[1].max()) for null in beam.nulls],
        figures=figures,
        extremes_deg=np.stack([extremes_deg, np.zeros(len(extremes_deg))]),
    )


def _summit_deg(angles_deg: Floats, magnitudes: Floats) -> float:
    """Return the top of a parabola through the highest sample and two clear of its rounding noise."""
    top = int(magnitudes.argmax())
    reach = min(4, top, len(magnitudes) - 1 - top)
    before, peak, after = magnitudes[[top - reach, top, top + reach]]
    if not before or not after or before + after >= 2 * peak:
        return float(angles_deg[top])
    return float(
        angles_deg[top]
        + (angles_deg[top + reach] - angles_deg[top]) * (after - before) / (4 * peak - 2 * (before + after))
    )
