"""Putting a device back as it was found, after a test or a measurement."""

import contextlib

from controller.bench.interface import Bench, BenchState
from controller.errors import InputError


def put_back(bench: Bench, before: BenchState) -> BenchState | None:
    """Make the device hold an earlier state again. Return None, and write nothing, if that was unknown.

    Amplitudes that were unknown, or that the driver can't set, give way to the table's.
    """
    if before.beam is not None:
        return bench.switch(before.beam)
    if before.steered is not None:
        return bench.steer(*before.steered)
    if before.codes is None:
        return None
    with contextlib.suppress(InputError):
        return bench.apply(before.codes, before.amplitudes)
    return bench.apply(before.codes)
