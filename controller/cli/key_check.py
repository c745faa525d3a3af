"""Finds what is wrong in the tables of a design that a command does not itself read."""

from controller.files.keys import known_keys
from controller.files.text.spelling import squash
from controller.notices import warn
from controller.source import DeviceSection, Source


def check_other_keys(source: Source) -> None:
    """Refuse unknown keys in the tables of the bench and of exports. Their values are checked where used."""
    if source.device.options or source.device.driver != DeviceSection.driver:
        _check_device(source)
    if source.export:
        from controller.exports.options import Options
        from controller.exports.resolve import option_tables

        for section, _, table in option_tables(source):
            known_keys(Options, table, source.path, section)
    if source.analyzer:
        from controller.measurement.probe import AnalyzerSection

        known_keys(AnalyzerSection, source.analyzer, source.path, "analyzer")
    if source.positioner:
        from drivers.positioners import PositionerSettings

        known_keys(PositionerSettings, source.positioner, source.path, "positioner")


def warn_of_beam_memory(source: Source) -> bool:
    """Warn, and return True, if the beams, with each codebook's count, are more than the chips can store."""
    options = {squash(key): value for key, value in source.device.options.items()}
    if options.get(squash("beam_memory")) is not True:
        return False
    from drivers.chips.adar1000 import POSITIONS

    count = sum(int(beam.limits.get("count", 1)) for beam in source.design.beams)
    if count > POSITIONS:
        warn(
            f"{source.path}: the design takes {count} beams, and the chips' beam memory holds {POSITIONS}. "
            "Use fewer beams or a lower count, or remove beam_memory from [device]."
        )
    return count > POSITIONS


def _check_device(source: Source) -> None:
    from drivers.errors import SettingError
    from drivers.registry import driver_class

    try:
        settings_type = driver_class(source.device.driver).settings_type
    except SettingError as error:
        # A build machine may lack the bench's driver, and has no need of it.
        warn(f"{source.path}: [device]: {error}")
    else:
        known_keys(settings_type, source.device.options, source.path, "device")
