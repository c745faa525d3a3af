"""The keys of [device] for the iiod driver, and the Phaser's preset of them with its calibration."""

from dataclasses import dataclass, field
from pathlib import Path

from drivers.chips.adar1000 import CHANNELS
from drivers.chips.adar1000_gain import GainLaw
from drivers.errors import SettingError
from drivers.key_limits import check_link_keys, refuse_keys
from drivers.phaser.pickles import read_numbers

ELEMENTS = 8
# For each field, the file that the kit's scripts save, and how many numbers it holds.
_PICKLES = {
    "phase_cal_deg": ("phase_cal_val.pkl", ELEMENTS),
    "gain_cal": ("gain_cal_val.pkl", ELEMENTS),
    "channel_cal_db": ("channel_cal_val.pkl", 2),
    "source_hz": ("hb100_freq_val.pkl", 1),
}
_KIT_OFF = ("bias_mem_enable", "pol", "sw_drv_en_pol", "tr_source", "lna_bias_out_enable")
_KIT_STARTUP = (
    *((name, 0) for name in _KIT_OFF),
    *(("sw_drv_en_tr", 1), ("sw_drv_tr_state", 1), ("bias_current_rx_lna", 8), ("bias_current_rx", 22)),
)


@dataclass(frozen=True)
class BoardSettings(GainLaw):
    beam_memory: bool = False
    timeout_s: float = 3.0
    settle_s: float = 0.0

    chip_names: tuple[tuple[str, ...], ...] = field(default=(), init=False)  # what each chip may be called
    ports: tuple[tuple[int, int], ...] = field(default=(), init=False)  # each channel's chip, and port on it
    startup: tuple[tuple[str, int], ...] = field(default=(), init=False)  # what the board needs first
    is_startup_tunable: bool = field(default=False, init=False)  # running chips may differ from it
    phase_cal_deg: tuple[float, ...] = field(default=(), init=False)
    gain_cal: tuple[float, ...] = field(default=(), init=False)

    def _wire(self, chip_names: tuple[tuple[str, ...], ...], ports: tuple[tuple[int, int], ...]) -> None:
        self.check_gain_keys()
        check_link_keys(self)
        object.__setattr__(self, "chip_names", chip_names)
        object.__setattr__(self, "ports", ports)
        object.__setattr__(self, "phase_cal_deg", (0.0,) * len(ports))
        object.__setattr__(self, "gain_cal", (1.0,) * len(ports))


@dataclass(frozen=True)
class IiodSettings(BoardSettings):
    chips: tuple[str, ...] = ()
    startup: tuple[tuple[str, int], ...] = ()

    def __post_init__(self) -> None:
        if not self.chips or len(set(self.chips)) < len(self.chips):
            raise SettingError(
                'chips in [device] needs the label of each ADAR1000, once, such as ["BEAM0", "BEAM1"].'
            )
        ports = tuple(divmod(channel, CHANNELS) for channel in range(CHANNELS * len(self.chips)))
        self._wire(tuple((label,) for label in self.chips), ports)


@dataclass(frozen=True)
class PhaserSettings(BoardSettings):
    calibration: Path | None = None  # the folder of the pickles

    startup: tuple[tuple[str, int], ...] = field(default=_KIT_STARTUP, init=False)
    is_startup_tunable: bool = field(default=True, init=False)
    channel_cal_db: tuple[float, ...] = field(default=(0.0, 0.0), init=False)
    source_hz: tuple[float, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        refuse_keys(self, ["mode"], "on the Phaser, which only receives")
        ports = tuple((chip, port) for chip in (1, 0) for port in (2, 3, 0, 1))
        self._wire((("BEAM0", "adar1000_0"), ("BEAM1", "adar1000_1")), ports)
        if (folder := self.calibration) is None:
            return
        present = {key: entry for key, entry in _PICKLES.items() if (folder / entry[0]).is_file()}
        if not present:
            raise SettingError(
                f"calibration in [device] names {folder}, which is no folder with phase_cal_val.pkl or "
                "gain_cal_val.pkl in it. Copy them there from the kit, or remove the key."
            )
        for key, (name, count) in present.items():
            object.__setattr__(self, key, read_numbers(folder / name, count))
        if not all(0 < factor <= 1 + 1e-9 for factor in self.gain_cal):
            raise SettingError(
                f"{folder / 'gain_cal_val.pkl'} must hold factors above 0 and up to 1. "
                "Run the kit's calibration again."
            )
