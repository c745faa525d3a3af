"""The phaser driver. A channel is an element as numbered on the kit."""

import math
import re
import time
from collections.abc import Mapping

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.chips import adar1000
from drivers.errors import DeviceError, SettingError
from drivers.link import LinkSettings
from drivers.phaser.iiod import Attribute, Client
from drivers.phaser.kit import Kit
from drivers.phaser.settings import ELEMENTS, PhaserSettings

_STATES = 1 << adar1000.BITS
_STEP_DEG = 360 / _STATES
_SIMULATOR_NAME = "beamctl simulator"


class PhaserDriver(Driver):
    settings_type = PhaserSettings

    def __init__(self, settings: PhaserSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        if max(wiring.channels) >= ELEMENTS:
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but the Phaser has {ELEMENTS} "
                "elements. Correct elements in [array], or channels in [device]."
            )
        self._settings = settings
        # For each element and code, the chip's state with the calibration added.
        self._states: list[tuple[int, ...]] = []
        for channel, states in zip(
            wiring.channels, fit.chip_states(wiring, adar1000.NAME, adar1000.BITS), strict=True
        ):
            offset = math.floor(settings.phase_cal_deg[channel] % 360 / _STEP_DEG + 0.5)
            self._states.append(tuple((state + offset) % _STATES for state in states))
        self._open: tuple[Client, Kit] | None = None
        self._held: tuple[float, ...] | None = None  # the amplitudes that this connection has seen set
        self.notices = fit.sense_notices(wiring, adar1000.NAME, adar1000.SENSE) + self._calibration_notices()

    @property
    def sets_amplitudes(self) -> bool:
        return True

    def open(self) -> Identity:
        self.close()
        client = Client(self.connect(LinkSettings(timeout_s=self._settings.timeout_s), None))
        try:
            context = client.context()
            self._open = client, Kit(context, client.link.address)
        except BaseException:
            client.link.close()
            raise
        simulated = context.description == _SIMULATOR_NAME
        return Identity("CN0566 Phaser" + (" simulator" if simulated else ""), simulated)

    def check(self, table: BeamTable) -> None:
        self._gain_codes(table.amplitudes)
        for codes in table.beams:
            fit.check_codes(self.wiring, codes)

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        fit.check_codes(self.wiring, codes)
        client, kit = self._connection()
        phases: dict[Attribute, float] = {
            kit.attribute(channel, "phase"): states[code] * _STEP_DEG
            for channel, states, code in zip(self.wiring.channels, self._states, codes, strict=True)
        }
        held, self._held = self._held, None
        # The chips stop receiving when they lose power, so each switch asks whether they still do.
        if held != table.amplitudes or self._latch(phases, dict.fromkeys(kit.receiving, 1) | phases):
            gains = self._gains(kit, table.amplitudes)
            found = client.exchange(reads=[*kit.essential, *gains])
            lacking = kit.startup if _differences(found, kit.essential) else {}
            if lacking or _differences(found, gains):
                lacking = lacking | gains
            if wrong := self._latch({**lacking, **phases}, {**kit.essential, **gains, **phases}):
                raise DeviceError(
                    f"The Phaser on {client.link.address} does not keep what is written to {wrong[0]}, so "
                    "its state is unknown. Check the board's power."
                )
        self._held = table.amplitudes
        if self._settings.settle_s:
            time.sleep(self._settings.settle_s)
        return Confidence.ACKNOWLEDGED  # a phase reads back from the kernel's memory, not from the chip

    def read(self, table: BeamTable) -> Reading:
        client, kit = self._connection()
        gains = self._gains(kit, table.amplitudes)
        phases = [kit.attribute(channel, "phase") for channel in self.wiring.channels]
        held, self._held = self._held, None
        found = client.exchange(reads=[*kit.essential, *gains, *phases])
        if _differences(found, kit.essential):
            return Reading(None, amplitudes_match=False)
        codes = [_code(states, _number(found[it])) for states, it in zip(self._states, phases, strict=True)]
        amplitudes = [self._amplitude(kit, channel, found) for channel in self.wiring.channels]
        amplitudes_match = not _differences(found, gains)
        if amplitudes_match and held == table.amplitudes:
            self._held = held
        return Reading(fit.complete(codes), amplitudes_match, amplitudes=fit.complete(amplitudes))

    def close(self) -> None:
        opened, self._open, self._held = self._open, None, None
        if opened is not None:
            opened[0].link.close()

    def _connection(self) -> tuple[Client, Kit]:
        if self._open is None:
            raise DeviceError("The Phaser is not open, so its state is unknown.")
        return self._open

    def _latch(
        self, values: Mapping[Attribute, float], expected: Mapping[Attribute, float]
    ) -> list[Attribute]:
        """Write the values and latch them. Return what then reads otherwise than expected."""
        client, kit = self._connection()
        writes = [(it, f"{value:.6f}" if it.name == "phase" else str(value)) for it, value in values.items()]
        found = client.exchange([*writes, *((latch, "1") for latch in kit.latches)], [*expected])
        return _differences(found, expected)

    def _gain_codes(self, amplitudes: tuple[float, ...]) -> dict[int, int]:
        """Return the gain code of each channel that is on."""
        fit.check_amplitudes(self.wiring, amplitudes)
        codes = {}
        for element, (channel, amplitude) in enumerate(zip(self.wiring.channels, amplitudes, strict=True)):
            if (code := self._settings.gain_code(amplitude, element)) is not None:
                codes[channel] = int(code * self._settings.gain_cal[channel])  # as the kit's scripts do
        return codes

    def _gains(self, kit: Kit, amplitudes: tuple[float, ...]) -> dict[Attribute, int]:
        """Return every gain attribute. The other channels are muted, with their attenuators in."""
        codes = self._gain_codes(amplitudes)
        gains = {}
        for channel in range(ELEMENTS):
            gains[kit.attribute(channel, "attenuation")] = int(channel in codes)
            gains[kit.attribute(channel, "hardwaregain")] = codes.get(channel, 0)
        return gains

    def _amplitude(self, kit: Kit, channel: int, found: Mapping[Attribute, str]) -> float | None:
        """Return an amplitude that would be set as this channel now is."""
        held, is_out = (
            _number(found[kit.attribute(channel, name)]) for name in ("hardwaregain", "attenuation")
        )
        if not is_out:
            return 0.0 if held == 0 else None
        factor = self._settings.gain_cal[channel]
        return next(
            (it for code, it in enumerate(self._settings.amplitudes) if int(code * factor) == held), None
        )

    def _calibration_notices(self) -> tuple[str, ...]:
        settings, design_hz = self._settings, self.wiring.frequency_hz
        notices = []
        if any(settings.channel_cal_db):
            gains = " and ".join(f"{gain:.2f}" for gain in settings.channel_cal_db)
            notices.append(
                f"The kit's calibration adds {gains} dB to the SDR's two gains. Set those yourself."
            )
        if settings.source_hz and design_hz and abs(settings.source_hz[0] / design_hz - 1) > 0.01:
            notices.append(
                f"The kit measured its source at {settings.source_hz[0] / 1e9:.4g} GHz, but the design is "
                f"for {design_hz / 1e9:.5g} GHz. Correct frequency if you use that source."
            )
        return tuple(notices)


def _number(text: str) -> float | None:
    match = re.fullmatch(r"(-?\d{1,9}(?:\.\d{1,9})?)(?: dB)?", text, re.ASCII)
    if match is None:
        return None
    # One revision of the kernel driver shows the gain code 127 as -0.127000 dB.
    value = float(match[1])
    return round(-1000 * value, 6) if -1 < value < 0 else value


def _differences(found: Mapping[Attribute, str], wanted: Mapping[Attribute, float]) -> list[Attribute]:
    numbers = ((attribute, _number(found[attribute]), value) for attribute, value in wanted.items())
    return [attribute for attribute, held, value in numbers if held is None or abs(held - value) > 0.01]


def _code(states: tuple[int, ...], phase_deg: float | None) -> int | None:
    if phase_deg is None or abs(math.remainder(phase_deg, _STEP_DEG)) > 0.01:
        return None
    state = round(phase_deg / _STEP_DEG) % _STATES
    return states.index(state) if state in states else None
