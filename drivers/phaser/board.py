"""The attributes of a board's ADAR1000s: which chip has which channel, and what starts them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from drivers.errors import DeviceError, NothingWritten
from drivers.phaser.iiod import Attribute, Client, Context
from drivers.phaser.settings import BoardSettings
from drivers.phaser.values import Values, differences, number, written

_AMPLIFIER = {"rx": "rx_lna_enable", "tx": "tx_drv_enable"}


class Board:
    """The chips on an open connection. Channels are the board's own, from 0."""

    def __init__(self, client: Client, context: Context, settings: BoardSettings) -> None:
        self.client, self.side = client, settings.mode
        self._known = context.attributes
        self.devices = [self._find(context, names) for names in settings.chip_names]
        self._ports = [(self.devices[chip], f"voltage{index}") for chip, index in settings.ports]
        self.channels = range(len(self._ports))

        side, is_tx = self.side, int(self.side == "tx")
        path = {"sequencer_enable": 0, "beam_mem_enable": int(settings.beam_memory)}
        path |= {"common_mem_enable": 1} if settings.beam_memory else {}
        path |= dict.fromkeys((f"{side}_vga_enable", f"{side}_vm_enable", _AMPLIFIER[side]), 1)
        path |= {"powerdown": 0}
        self._bias = self.named(dict(settings.startup))
        self._direction = self.named({"rx_en" if is_tx else "tx_en": 0, "tr_spi": is_tx})
        self.running = self.named({f"{side}_en": 1})  # a chip that has lost power no longer shows this
        # Without these the phases and gains don't reach the outputs. The rest a user may tune.
        self.essential = ({} if settings.is_startup_tunable else self._bias) | self.named(path) | self.running
        self._currents = list(self.named({f"bias_current_{side}": 0}))
        # For each chip: whether its TR pin picks the direction, and the bit that does so otherwise.
        self._controls = [(Attribute(it, "tr_source"), Attribute(it, "tr_spi")) for it in self.devices]
        self.follows_pin = False  # as last read
        controls = [attribute for pair in self._controls for attribute in pair]
        self.signs = list(dict.fromkeys([*self.essential, *self._currents, *controls]))  # for `is_started`
        self.latch = self.named({f"{side}_load_spi": 1})
        names = dict.fromkeys(("attenuation", "hardwaregain", "phase"), 0)
        self.require(
            [*self.named(names), *self._bias, *self._direction, *self.essential, *self.latch, *controls]
        )

    def attribute(self, channel: int, name: str) -> Attribute:
        device, port = self._ports[channel]
        return Attribute(device, name, port, is_output=self.side == "tx")

    def named(self, values: Mapping[str, int]) -> Values:
        """Give each value to that attribute of every channel, on this side or the other, or of every chip."""
        found: Values = {}
        for name, value in values.items():
            own = [self.attribute(channel, name) for channel in self.channels]
            opposite = [replace(it, is_output=not it.is_output) for it in own]
            of_chips = [Attribute(device, name) for device in self.devices]
            found |= dict.fromkeys(
                next((it for it in (own, opposite) if it[0] in self._known), of_chips), value
            )
        return found

    def require(self, attributes: Iterable[Attribute]) -> None:
        for attribute in attributes:
            if attribute not in self._known:
                raise NothingWritten(
                    f"The ADAR1000 driver behind {self.client.link.address} has no attribute "
                    f"{attribute.name}. Nothing was written. Update the board's image, or correct the name "
                    "if [device] gives it."
                )

    def is_started(self, found: Mapping[Attribute, str]) -> bool:
        self._note_pin(found)
        directions = {bit: self._direction[bit] for pin, bit in self._controls if not number(found[pin])}
        is_biased = all(number(found[it]) for it in self._currents)
        return is_biased and not differences(found, self.essential | directions)

    def start(self) -> None:
        """Write the board's bias, and turn the chips on only if they then have one."""
        pins = [pin for pin, _ in self._controls]
        found = self.client.exchange(written(self._bias), [*self._bias, *self._currents, *pins])
        self._note_pin(found)
        self.check(found, self._bias)
        if not all(number(found[current]) for current in self._currents):
            raise DeviceError(
                f"An ADAR1000 behind {self.client.link.address} has no bias current, as after a loss of "
                "power, so it was not turned on. Run the board's own start-up, or give its bias as startup "
                "in [device]."
            )
        self.write(self._direction | self.essential, self._bias | self._direction | self.essential)

    def write(self, values: Values, expected: Values) -> None:
        self.check(self.client.exchange(written(values), [*expected]), expected)

    def check(self, found: Mapping[Attribute, str], expected: Values) -> None:
        for attribute in differences(found, expected):
            raise self.not_kept(attribute)

    def not_kept(self, attribute: Attribute) -> DeviceError:
        return DeviceError(
            f"{self.client.link.address} does not keep what is written to {attribute}. Check its power."
        )

    def _note_pin(self, found: Mapping[Attribute, str]) -> None:
        """A design whose own start-up hands the direction to the pin needs no warning."""
        self.follows_pin = any(number(found[pin]) and not self._bias.get(pin) for pin, _ in self._controls)

    def _find(self, context: Context, names: tuple[str, ...]) -> str:
        for name in names:
            if name in context.ids:
                return context.ids[name]
        present = ", ".join(name for name in context.ids if name.isprintable())[:300] or "none"
        raise NothingWritten(
            f"iiod on {self.client.link.address} has no device {' or '.join(names)}; it has {present}. "
            "Nothing was written. Check the address, and that the board's overlay is loaded."
        )
