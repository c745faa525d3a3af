"""Where a pencil or a difference beam points: one direction, or a sweep of them."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from controller.files import limits
from controller.files.design.regions import POLAR_KEYS, SKY_KEYS, parse_angle, read_direction
from controller.files.text.quantities import DEGREES
from controller.files.text.section import Section, number_in
from synth.space.coordinates import from_theta_phi, offset_from


def cut_aims(section: Section) -> list[tuple[str, tuple[float, float]]]:
    """Return the direction of each beam, with the suffix that a sweep adds to its name."""
    section.require("angle", lambda value: value, "20")
    return [(suffix, (angle, 0.0)) for suffix, angle in _angles(section, "angle")]


def sky_aims(section: Section, earlier: int) -> list[tuple[str, tuple[float, float]]]:
    if "fill" in section:
        return _filling(section)
    is_polar = any(key in section for key in POLAR_KEYS)
    section.forbid(SKY_KEYS if is_polar else (), "theta and phi give the direction already. Keep one pair.")
    firsts, seconds = (_angles(section, key) for key in (POLAR_KEYS if is_polar else SKY_KEYS))
    check_count(section, "", earlier + len(firsts) * len(seconds))
    if not is_polar:
        return [(a + b, (azimuth, elevation)) for b, elevation in seconds for a, azimuth in firsts]
    # Every phi is the same direction at a theta of 0, and so is phi a turn later.
    named: dict[tuple[float, float], str] = {}
    for (a, theta), (b, phi) in itertools.product(firsts, seconds):
        named.setdefault(from_theta_phi(theta, phi), a + b)
    return [(suffix, aim) for aim, suffix in named.items()]


def _filling(section: Section) -> list[tuple[str, tuple[float, float]]]:
    """Fill a cone about the beam's direction with a triangular grid, row by row."""
    fill = section.child("fill", section.values["fill"], ("radius", "step"))
    radius, step = (
        fill.require(key, number_in(0.01, 90, DEGREES), own)
        for key, own in (("radius", "45"), ("step", "10"))
    )
    check_count(section, "fill", int(3 * (radius / step) ** 2))
    reach = np.arange(-int(2 * radius / step), int(2 * radius / step) + 1)
    places = step * (reach + reach[:, None] * np.exp(1j * np.pi / 3)).ravel()
    places = places[np.abs(places) <= radius + 1e-9]
    angles_deg = offset_from(read_direction(section), np.abs(places), np.angle(places, deg=True))
    rounded = angles_deg.round(max(0, 1 - math.floor(math.log10(step)))) + 0.0
    return [
        (f"{azimuth:+.10g}{elevation:+.10g}", (azimuth, elevation))
        for azimuth, elevation in rounded.T.tolist()
    ]


def _angles(section: Section, key: str) -> list[tuple[str, float]]:
    value = section.values.get(key)
    if isinstance(value, list):
        remedy = "Give one angle, or a sweep such as { from = -60, to = 60, step = 5 }."
        raise section.error(key, f"this beam has one direction. {remedy}")
    if not isinstance(value, Mapping):
        return [("", section.get_or(key, parse_angle, 0.0))]
    sweep = section.child(key, value, ("from", "to", "step"))
    first, last = sweep.require("from", parse_angle, "-60"), sweep.require("to", parse_angle, "60")
    step = sweep.require("step", parse_angle, "5")
    if abs(step) < 0.001 or (step < 0 and last > first):
        raise sweep.error("step", "it never leads from the first angle to the last. Make it 0.001 or more.")
    count = math.floor(abs((last - first) / step) + 1e-6) + 1
    check_count(section, key, count)
    angles = [round(first + index * math.copysign(step, last - first), 9) + 0.0 for index in range(count)]
    return [(f"{round(angle, 4) + 0.0:+.10g}", angle) for angle in angles]


def check_count(section: Section, key: str, count: int) -> None:
    if count > limits.BEAMS:
        raise section.error(key, f"that makes {count} beams. Keep to the limit of {limits.BEAMS}.")
