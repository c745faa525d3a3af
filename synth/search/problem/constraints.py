"""A goal as the rows and terms that the cost reads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from synth.masks.aperture import Aperture
from synth.masks.shapes.covering import rms_angles_deg
from synth.model import geometry
from synth.search.kernels import records as at
from synth.search.problem.targets import Goal, Target
from synth.search.settings import Settings
from synth.types import Floats

_ABSOLUTE = ("peak_loss_db", "edge_loss_db", "coverage_loss_db")


@dataclass(frozen=True, eq=False)
class Rows:
    """One pattern's directions and mask. See `records.PATTERN` for the groups of rows."""

    angles_deg: Floats  # (2, rows)
    directions: Floats  # (rows, 3)
    half_end: int
    reference_end: int
    soft_end: int
    planes: Floats  # (planes, rows)
    terms: at.Records
    absolute: dict[str, Target]  # the limits whose level depends on the element's pattern
    loss_row: int  # where the loss is taken
    power_weight: float


def lay_out(
    aperture: Aperture,
    settings: Settings,
    goal: Goal,
    samples: tuple[Floats, Floats],
    extra_deg: Floats | None = None,
    toward: Floats | None = None,
) -> Rows:
    """Lay out a pattern's rows. A refined one adds `extra_deg`, and takes its loss `toward` a direction."""
    design, mask, beam = aperture.design, goal.mask, goal.mask.beam
    reference, rest = samples
    if extra_deg is not None:
        inside = mask.reference.contains(extra_deg)
        reference, rest = (
            np.hstack([reference, extra_deg[:, inside]]),
            np.hstack([rest, extra_deg[:, ~inside]]),
        )
    angles_deg = np.hstack([reference, rest])
    # Each part is (2 + planes, rows): the angles, and then the planes.
    plain = np.vstack([angles_deg, np.zeros((len(at.ROW_PLANES), angles_deg.shape[1]))])
    parts, covered = [plain], reference.shape[1]
    for plane, targets in ((at.LIMIT_GAIN, goal.limits), (at.SOFT_GAIN, goal.soft_targets)):
        parts += _set_levels(aperture, goal, targets, plane, plain, covered)

    planes = plain[2:]
    ideal = planes[at.IDEAL, :covered] = mask.ideal(reference)
    planes[at.FLATTEN, :covered] = 1 / np.maximum(ideal, 1e-3) ** 2
    if {"cover_rms", "outside_rms"} & {*goal.limits, *goal.soft_targets}:
        rms_deg = rms_angles_deg(mask.domain, beam, max(4001, 8 * angles_deg.shape[1]))
        inside = beam.cover.contains(rms_deg)
        planes[at.RMS_SHARE, :covered] = _shares(reference, rms_deg[:, inside])
        planes[at.RMS_SHARE, covered:] = _shares(rest, rms_deg[:, ~inside])

    table = np.hstack(parts)
    table = table[:, table[2:].any(axis=0) | (np.arange(table.shape[1]) < covered)]
    is_reference = np.arange(table.shape[1]) < covered
    is_second_half = (table[int(beam.upward)] > beam.cover.centre[beam.upward]) & (
        "imbalance_db" in goal.limits
    )
    groups = np.where(is_reference, is_second_half, np.where(table[2 + at.SOFT_GAIN] != 0, 2, 3))
    # Within a group, rows of one elevation stand together, and so form the lines of a grid.
    table = table[:, np.lexsort((table[1].round(7), groups))]
    directions = geometry.directions(design, *table[:2])
    if toward is None:
        toward = directions[:covered][table[2 + at.IDEAL, :covered] > 0.999 * ideal.max()].mean(axis=0)
    has_soft = table[2 + at.SOFT_GAIN].any()
    return Rows(
        angles_deg=table[:2],
        directions=directions,
        half_end=int((groups == 0).sum()),
        reference_end=covered,
        soft_end=int((groups < 3).sum()) if has_soft else 0,
        planes=table[2:],
        terms=_terms(goal, settings.fallback_weight),
        absolute={name: goal.limits[name] for name in _ABSOLUTE if name in goal.limits},
        loss_row=int(np.argmax(directions[:covered] @ toward.ravel())),
        # Where the weakest point is what counts, a reward for the peak would only grow a spike.
        power_weight=settings.power_weight
        / 10 ** (mask.plan.eirp_loss_db / 10)
        * ("edge_loss_db" not in goal.limits),
    )


def _set_levels(
    aperture: Aperture, goal: Goal, targets: Mapping[str, Target], plane: int, plain: Floats, covered: int
) -> list[Floats]:
    """Give each row of `plain` its lowest ceiling. Return more rows, for the floors and the surrogates."""
    mask, added = goal.mask, []

    def own_rows(angles_deg: Floats, gains: Floats | float, offset: float) -> None:
        added.append(np.vstack([angles_deg, np.zeros((len(at.ROW_PLANES), angles_deg.shape[1]))]))
        added[-1][2 + plane], added[-1][3 + plane] = gains, offset

    lowest_db = np.full(plain.shape[1], np.inf)
    lowest_db[:covered] = 0.0  # no reference row can top the reference
    for name in (name for name in targets if name in mask.segments):
        segment, weight = mask.segments[name], targets[name].weight
        levels_db = segment.levels_db(targets[name].value, plain[:2])
        gains = weight / 10 ** (np.clip(levels_db, -150, 150) / 10)
        if segment.is_floor:
            holds = ~np.isnan(levels_db)
            own_rows(plain[:2, holds], -gains[holds], 1 + weight)
        else:
            holds = levels_db < lowest_db
            lowest_db[holds], plain[2 + plane, holds], plain[3 + plane, holds] = (
                levels_db[holds],
                gains[holds],
                1 - weight,
            )
    for surrogate in mask.shape.surrogates(
        aperture, mask.beam, {name: target.value for name, target in targets.items()}
    ):
        own_rows(
            surrogate.angles_deg, surrogate.weight / 10 ** (surrogate.level_db / 10), 1 - surrogate.weight
        )
    return added


def _shares(rows_deg: Floats, samples_deg: Floats) -> Floats:
    """Return weights that turn values at the rows into a mean over the samples, by the nearest row."""
    if not rows_deg.size or not samples_deg.size:
        return np.zeros(rows_deg.shape[1])
    if rows_deg[1].any():  # over the sky, both are spread about evenly
        return np.full(rows_deg.shape[1], 1 / rows_deg.shape[1])
    order = np.argsort(rows_deg[0])
    nearest = np.searchsorted((rows_deg[0, order][1:] + rows_deg[0, order][:-1]) / 2, samples_deg[0])
    return np.asarray(np.bincount(order[nearest], minlength=len(order)) / samples_deg.shape[1])


def _terms(goal: Goal, fallback_weight: float) -> at.Records:
    terms = np.zeros(len(at.TERMS), at.TERM)
    # Two pairs of figures share a term each. The workspace scales them, since it knows the elements'
    # patterns.
    limits = dict(goal.limits)
    for name, host in (("coverage_loss_db", "edge_loss_db"), ("peak_loss_db", "eirp_loss_db")):
        if name in limits:
            limits.setdefault(host, limits[name])
    for term, name in zip(terms, at.TERMS, strict=True):
        for part, target in (("limit", limits.get(name)), ("soft", goal.soft_targets.get(name))):
            if target is not None:
                power = target.metric.power(target.value)
                if name == "phase_error":
                    power = 2 - 2 * np.cos(np.radians(target.value))
                term[f"{part}_gain"], term[f"{part}_offset"] = target.weight / power, 1 - target.weight
                term["weight"] = fallback_weight if part == "soft" else 1.0
                term["more_log2_p"] = np.clip(round(np.log2(2 * target.weight)), 0, 7)
    return terms
