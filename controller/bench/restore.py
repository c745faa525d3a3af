"""Putting a device back as it was found, after a test or a measurement."""

import contextlib

from controller.bench.interface import Bench, BenchState
from controller.errors import InputError


def put_back(bench: Bench, before: BenchState) -> BenchState | None:
    """Make the device hold an earlier state again. Return None, and write nothing, if that was unknown.

    Amplitudes that were unknown, or that the driver can't set, give way to the table's.
    """
    if before.live is not None or not before.nulls:  # else the codes were held in spite of the nulls
        if (beam := before.beam or before.adapted_from) is not None:
            return bench.switch(beam)
        if before.shape is not None:
            return bench.shape(before.shape)
        if before.steered is not None and before.distance is not None:
            return bench.steer(*before.steered, before.distance)
        if before.steered is not None:
            return bench.steer(*before.steered)
    if before.codes is None:
        return None
    with contextlib.suppress(InputError):
        return bench.apply(before.codes, before.amplitudes)
    return bench.apply(before.codes)
