"""Planet/MSI: keyword lines, then a horizontal and a vertical cut of loss below the peak, with no phase.

The antenna faces +z with +y up; for a design in the xy cut it faces +x with +z up.
"""

import re

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import (
    Request,
    Samples,
    along_cut,
    choose_frequency,
    from_db,
    number_table,
)
from synth.types import Floats

# The stated frequency stands for a band.
_BAND = 0.05
_DIPOLE_DBI = 2.15
_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]+)?"
_BLOCKS = ("horizontal", "vertical")


def recognizes(text: str, request: Request) -> bool:
    has_block = re.search(r"^[ \t]*horizontal[ \t0-9]*$", text[:5000], re.IGNORECASE | re.MULTILINE)
    return request.path.suffix.lower() in (".msi", ".pln", ".pla", ".ant") or has_block is not None


def parse(text: str, request: Request) -> Samples:
    keywords: dict[str, str] = {}
    blocks: dict[str, list[tuple[int, str]]] = {}
    rows: list[tuple[int, str]] = []
    for number, line in enumerate(text.lower().split("\n"), 1):
        word, *rest = line.split() or [""]
        if word in _BLOCKS:
            rows = blocks.setdefault(word, [])
        if word[:1].isalpha():
            keywords[word] = " ".join(rest)
        else:
            rows.append((number, line))
    _check_frequency(keywords.get("frequency", ""), request)

    def cut(name: str) -> Floats:
        """Return angle and loss, with the angle turned to run counter-clockwise and upward."""
        table = number_table(request.path, blocks.get(name, []), 2, "angle and loss")
        promised = keywords.get(name, "")
        if len(table) < 2 or (promised.isdecimal() and promised != str(len(table))):
            raise InputError(
                f"{request.path}: its {name.upper()} block has {len(table)} rows. "
                "Check that the file is whole."
            )
        if (table[:, 1] <= 0).all() and table[:, 1].min() < -1:
            raise InputError(
                f"{request.path}: its {name.upper()} block is negative. The format holds loss below the "
                "peak, which is positive: change the signs."
            )
        return table * [-1, 1]

    if request.plane is None:
        theta, phi, loss = _front_half(cut("horizontal"), cut("vertical"))
    else:
        angles, loss = cut("vertical" if request.plane == "yz" else "horizontal").T
        theta, phi = along_cut(request.plane, angles)
    field = from_db(_gain_dbi(keywords.get("gain", "")) - loss)
    return Samples(theta, phi, field[:, None].astype(complex), has_phase=False)


def _front_half(horizontal: Floats, vertical: Floats) -> tuple[Floats, Floats, Floats]:
    """Estimate the loss in front from the two cuts, by adding them."""
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.arange(91.0), np.arange(0.0, 360, 2)))
    across, ahead = np.sin(np.radians(theta)), np.cos(np.radians(theta))
    azimuth = np.degrees(np.arctan2(across * np.cos(np.radians(phi)), ahead))
    elevation = np.degrees(np.arcsin(across * np.sin(np.radians(phi))))
    loss = np.interp(azimuth, horizontal[:, 0], horizontal[:, 1], period=360)
    loss += np.interp(elevation, vertical[:, 0], vertical[:, 1], period=360)
    return theta, phi, loss - np.interp(0, horizontal[:, 0], horizontal[:, 1], period=360)


def _gain_dbi(text: str) -> float:
    stated = re.match(rf"[-+]?{_NUMBER}", text.replace("−", "-"))
    return float(stated[0].replace(",", ".")) + (0 if "dbi" in text else _DIPOLE_DBI) if stated else 0.0


def _check_frequency(text: str, request: Request) -> None:
    scale = 1e9 if "ghz" in text else 1e3 if "khz" in text else 1e6
    band = [float(number.replace(",", ".")) * scale for number in re.findall(_NUMBER, text)]
    wanted = request.frequency_hz
    if wanted is not None and band and all(band) and not min(band) <= wanted <= max(band):
        choose_frequency(request, band, _BAND)
