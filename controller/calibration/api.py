"""Calibrating and verifying from Python."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from controller.notices import warn
from controller.project import Project


def calibrate(
    design: str | PathLike[str],
    meter: Callable[[], float] | None = None,
    *,
    address: str | None = None,
    readings: int | None = None,
    force: bool = False,
) -> Path:
    """Calibrate over the air as `beamctl calibrate` does, and return the states file that was written.

    `meter` stands in for the design's analyzer: each call measures afresh, and returns a level in dB.
    `address` is the device's. Warnings go to the `beamctl` logger.
    """
    from controller.calibration import procedure
    from controller.files.design.reader import read_design
    from controller.measurement.instruments import Hookup
    from controller.measurement.probe import find_probe
    from controller.measurement.rig import Rig
    from controller.project import cached_project

    source = read_design(Path(design), uncalibrated=True)
    path = procedure.states_path(source, None, None, force)
    job = procedure.Job(source, path, find_probe(source), cached_project(source), most_readings=readings)
    procedure.calibrate(job, Rig(source, Hookup(address, meter=meter)), warn)
    return path


def verify(
    project: Project,
    meter: Callable[[], float] | None = None,
    *,
    address: str | None = None,
    tolerance_db: float = 1.0,
) -> list[str]:
    """Check the array as `beamctl verify` does, and return what is wrong with it: nothing, if it passes."""
    from controller.calibration import verification
    from controller.measurement.instruments import Hookup
    from controller.measurement.probe import find_probe
    from controller.measurement.rig import Rig

    rig, probe = Rig(project.source, Hookup(address, meter=meter)), find_probe(project.source)
    found = verification.verify(project, probe, rig, tolerance_db, warn, lambda activity, share: None)
    missed = (f"{b.name} is {b.difference_db:+.2f} dB from its prediction." for b in found.beams if not b.met)
    return [*missed, *found.changes]
