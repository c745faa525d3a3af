"""Recognizes a pattern's format, and only then reads it. To add a format, add its module to `_FORMATS`."""

import numpy as np

from controller.errors import InputError
from controller.files.patterns import ant, cst, ffd, ffe, ffs, msi, nec, sheets
from controller.files.patterns.samples import MAX_SAMPLES, Contents, Request, Samples
from controller.files.tables.columns import NoHeadings
from controller.files.text.decoding import read_text
from controller.files.text.frequencies import frequencies_text, frequency_text

_FORMATS = (ffs, ffe, ffd, nec, cst, msi, ant)


def read_contents(request: Request) -> tuple[Contents, list[float]]:
    """Return what a file holds, and the frequencies that it states, rising."""
    text = read_text(request.path)
    if not text.strip():
        raise InputError(f"{request.path} is empty. Export the pattern again.")
    reader = next((module for module in _FORMATS if module.recognizes(text, request)), sheets)
    try:
        with np.errstate(all="ignore"):  # what comes of impossible values is refused in `read_block`
            contents: Contents = reader.parse(text, request)
    except NoHeadings:  # a sheet is recognized by its headings
        raise InputError(
            f"{request.path}: not a pattern that beamctl knows. The formats are: "
            f"{', '.join(module.NAME for module in _FORMATS)}, {sheets.REPORT_NAME}, "
            "and CSV headed angle, gain_db."
        ) from None
    held_hz = sorted(frequency for frequency in contents.blocks if frequency is not None)
    if not all(0 < frequency < 1e18 for frequency in held_hz):
        raise InputError(f"{request.path}: a frequency in it is not a positive number. Correct it.")
    if request.frequency_hz is None and len(held_hz) > 1:
        raise InputError(
            f"{request.path}: holds {frequencies_text(held_hz)}. Say which to use at the top of the design, "
            f'such as frequency = "{frequency_text(held_hz[0])}".'
        )
    return contents, held_hz


def read_block(contents: Contents, held_hz: float | None, request: Request) -> Samples:
    """Return the samples at one of the file's frequencies, checked."""
    with np.errstate(all="ignore"):
        samples = contents.blocks[held_hz]()
        usable = np.abs(samples.field).max(axis=1) < 1e30
    if not 1 < len(usable) <= MAX_SAMPLES:
        raise InputError(
            f"{request.path}: has {len(usable):,} directions; a pattern may have from 2 to {MAX_SAMPLES:,}."
        )
    usable &= (np.abs(samples.theta_deg) <= 720) & (np.abs(samples.phi_deg) <= 720)
    if not usable.all():
        raise InputError(
            f"{request.path}: {samples.place(int(usable.argmin()))} holds an angle or a level that is not a "
            "usable number. Export the file again."
        )
    if np.abs(samples.field).max() < 1e-30:
        raise InputError(f"{request.path}: the field is zero everywhere. Export it with its port excited.")
    return samples
