"""A chip's SPI frames, from the encoders that the drivers themselves use."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

from controller.errors import InputError
from controller.notices import warn
from controller.project import Project

if TYPE_CHECKING:
    from drivers.bus.frames import Frame


@dataclass(frozen=True)
class ChipFrames:
    """Each list is in sending order. All the beams' lists have the same lengths and chip selects."""

    startup: "list[Frame]"
    amplitudes: "list[Frame]"  # with a beam memory, these load the whole table
    beams: "list[list[Frame]]"


def chip_frames(project: Project) -> ChipFrames:
    from controller.bench.wiring import beam_table, make_driver, naming_file
    from drivers.bus.driver import BusDriver

    source = project.source
    driver = make_driver(source, _never_connect) if source.device.driver in ("serprog", "spidev") else None
    if not isinstance(driver, BusDriver):
        raise InputError(
            f'{source.path}: there is no chip to make words for. In [device], give driver = "serprog" or '
            '"spidev", and the chip; no address is needed.'
        )
    table = beam_table(project)
    with naming_file(source):
        table_frames = driver.table_frames(table)
    for notice in driver.notices:
        warn(notice)
    if not driver.sets_amplitudes and any(0 < amplitude < 0.999 for amplitude in table.amplitudes):
        warn("these chips don't set amplitudes, so the predicted figures hold only if the feed has them.")
    beams = [driver.beam_frames(table, codes) for codes in table.beams]
    if len({len(frame) for frame in beams[0]}) > 1 or len({len(it) for it in driver.startup_frames()}) > 1:
        raise InputError(f"{source.path}: the words in [device] differ in length, so no image can hold them.")
    return ChipFrames(driver.startup_frames(), table_frames, beams)


def _never_connect(*_: object) -> NoReturn:
    raise RuntimeError("An export must not open the device.")
