"""One scale for all kinds of miss: dB of sidelobe."""

import numpy as np

from synth.analysis.report import Figure


def bound(figure: Figure) -> float | None:
    """Return the figure's limit, or else a backstop well behind its default.

    Without one, a hard sidelobe limit would be met by turning a flat top into a pencil, or by giving up gain.
    """
    if figure.limit is not None or figure.default is None:
        return figure.limit
    backstops = {
        "ripple_db": figure.default + 2,
        "cover_rms": 5 * figure.default,
        "loss_db": figure.default + 6,
    }
    return backstops.get(figure.name)


def steepness(name: str, limit: float) -> float:
    """Return how many dB of sidelobe are as bad as missing this limit by 1 dB of power."""
    if name == "ripple_db":
        return float(2 ** np.clip(np.round(np.log2(4 / max(limit, 1e-3))), 0, 5))
    if name == "loss_db":
        return float(np.clip(3 / max(limit, 1e-3), 2, 40))
    if name == "overshoot_db":
        return 4 / limit
    if name == "swr":
        return 0.5 / (1 - _reflected_power(limit))
    return {"beamwidth": 3.0, "cover_rms": 0.7, "outside_rms": 2.0}.get(name, 1.0)


def _reflected_power(swr: float) -> float:
    return float(np.clip((swr - 1) / (swr + 1), 1e-4, 0.999) ** 2)


def as_power(name: str, number: float) -> float:
    if name.endswith("_db"):
        return float(10 ** (np.clip(number, -150, 150) / 10))
    return _reflected_power(number) if name == "swr" else max(number, 1e-6) ** 2


def excess_db(figure: Figure, aim: float) -> float:
    """Return by how much a figure passes an aim, in dB of sidelobe or their like; negative within it."""
    if figure.value is None:
        return 30.0
    power_ratio = as_power(figure.name, figure.value) / as_power(figure.name, aim)
    return float(10 * np.log10(max(1 + steepness(figure.name, aim) * (power_ratio - 1), 0.01)))
