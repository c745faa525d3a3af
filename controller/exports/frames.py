"""A chip's SPI frames, from the encoders that the serprog driver itself uses."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

from controller.errors import InputError
from controller.notices import warn
from controller.project import Project

if TYPE_CHECKING:
    from drivers.serprog.bridge import Frame


@dataclass(frozen=True)
class ChipFrames:
    """Each list is in sending order. All the beams' lists have the same lengths and chip selects."""

    startup: "list[Frame]"
    amplitudes: "list[Frame]"
    beams: "list[list[Frame]]"


def chip_frames(project: Project) -> ChipFrames:
    from controller.bench.wiring import beam_table, make_driver, naming_file
    from drivers.serprog import SerprogDriver

    source = project.source
    driver = make_driver(source, _never_connect) if source.device.driver == "serprog" else None
    if not isinstance(driver, SerprogDriver):
        raise InputError(
            f'{source.path}: there is no chip to make words for. In [device], give driver = "serprog" and '
            "the chip; no address is needed."
        )
    table = beam_table(project)
    for notice in driver.notices:
        warn(notice)
    if not driver.sets_amplitudes and any(0 < amplitude < 0.999 for amplitude in table.amplitudes):
        warn("these chips don't set amplitudes, so the predicted figures hold only if the feed has them.")
    with naming_file(source):
        beams = [driver.beam_frames(table, codes) for codes in table.beams]
        return ChipFrames(driver.startup_frames(), driver.amplitude_frames(table), beams)


def _never_connect(*_: object) -> NoReturn:
    raise RuntimeError("An export must not open the device.")
