"""The keys of [device] for the phaser driver, and the kit's calibration."""

from dataclasses import dataclass, field
from pathlib import Path

from drivers.chips.adar1000_gain import GainLaw
from drivers.errors import SettingError
from drivers.key_limits import check_link_keys
from drivers.phaser.pickles import read_numbers

ELEMENTS = 8
# For each field, the file that the kit's scripts save, and how many numbers it holds.
_PICKLES = {
    "phase_cal_deg": ("phase_cal_val.pkl", ELEMENTS),
    "gain_cal": ("gain_cal_val.pkl", ELEMENTS),
    "channel_cal_db": ("channel_cal_val.pkl", 2),
    "source_hz": ("hb100_freq_val.pkl", 1),
}


@dataclass(frozen=True)
class PhaserSettings(GainLaw):
    calibration: Path | None = None  # the folder of the pickles
    timeout_s: float = 3.0
    settle_s: float = 0.0

    # Read from the pickles, in the kit's element order.
    phase_cal_deg: tuple[float, ...] = field(default=(0.0,) * ELEMENTS, init=False)
    gain_cal: tuple[float, ...] = field(default=(1.0,) * ELEMENTS, init=False)
    channel_cal_db: tuple[float, ...] = field(default=(0.0, 0.0), init=False)
    source_hz: tuple[float, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_link_keys(self)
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
