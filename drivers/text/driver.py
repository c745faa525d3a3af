"""The text driver: what to send to which box, and what is then known."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.text import replies
from drivers.text.script import Box, Script
from drivers.text.session import Session
from drivers.text.settings import TextSettings
from drivers.text.template import Template

T = TypeVar("T")
_SIMULATOR_NAME = "beamctl,simulated"


@dataclass
class _OpenBox:
    """A box, and what this connection has written to it."""

    box: Box
    session: Session
    codes: Codes | None = None
    amplitudes: tuple[float, ...] | None = None

    def send(self, lines: list[str]) -> None:
        for line in lines:
            self.session.command(line)


class TextDriver(Driver):
    settings_type = TextSettings

    def __init__(self, settings: TextSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        self._settings = settings
        self._script = Script(settings, wiring)
        self._boxes: list[_OpenBox] = []
        self._was_interrupted = False  # so a reply may still be on its way

    @property
    def sets_amplitudes(self) -> bool:
        return self._script.amplitudes is not None

    def open(self) -> Identity:
        self.close()
        settings = self._settings
        link_settings = LinkSettings.of(settings)
        was_interrupted, self._was_interrupted = self._was_interrupted, True
        try:
            for box in self._script.boxes:
                self._boxes.append(_OpenBox(box, Session(self.connect(link_settings, box.address), settings)))
            answers = [
                it.session.synchronize(self._script.probe(it.box), was_interrupted) for it in self._boxes
            ]
        except BaseException:
            self.close()
            raise
        self._was_interrupted = False
        name = "".join(filter(str.isprintable, answers[0]))[:120] if settings.identify else ""
        description = name or settings.preset or "text device"
        count = f" ({len(answers)} boxes)" if len(answers) > 1 else ""
        return Identity(description + count, simulated=name.startswith(_SIMULATOR_NAME))

    def check(self, table: BeamTable) -> None:
        fit.check_amplitudes(self.wiring, table.amplitudes)
        for box in self._script.boxes:
            self._script.amplitude_lines(box, table.amplitudes)
        for codes in table.beams:
            fit.check_codes(self.wiring, codes)

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        self.check(BeamTable(table.amplitudes, (codes,)))
        script, confidence = self._script, self._confidence()
        with self._talking():
            started = [self._load(it, table.amplitudes, codes) for it in self._boxes]
            for it in self._boxes:
                it.send(script.plain_lines(script.latch, it.box))
            for it, was_started in zip(self._boxes, started, strict=True):
                self._confirm(it, table.amplitudes, codes, was_started)
                if confidence is Confidence.SENT:
                    it.session.link.drain()  # on a slow line, most of it has not left yet
        if self._settings.settle_s:
            time.sleep(self._settings.settle_s)
        return confidence

    def read(self, table: BeamTable) -> Reading | None:
        script = self._script
        with self._talking():
            if not all(map(self._is_ready, self._boxes)):
                return Reading(None, amplitudes_match=False)
            if not script.get_phase:
                return self._read_without_phases(table)
            codes: dict[int, int | None] = {}
            held: dict[int, float] = {}
            for it in self._boxes:
                codes |= self._held_codes(it)
                held |= self._held_amplitudes(it)
        found = fit.complete([codes[element] for element in sorted(codes)])
        if script.amplitudes is None:
            return Reading(found, amplitudes_match=True, confidence=Confidence.READ_BACK)
        if script.get_amplitude:
            amplitudes = fit.complete(
                [script.amplitudes.amplitude(held[element]) for element in sorted(held)]
            )
            return Reading(
                found, self._matches(held, table.amplitudes), None, amplitudes, Confidence.READ_BACK
            )
        if all(it.codes == found and it.amplitudes for it in self._boxes):
            return Reading(found, all(it.amplitudes == table.amplitudes for it in self._boxes))
        # The phases alone don't make the beam. But if they have changed, the beam that was set is gone.
        return None if self._boxes[0].codes is None else Reading(found, amplitudes_match=False)

    def close(self) -> None:
        boxes, self._boxes = self._boxes, []
        for it in boxes:
            it.session.link.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if not self._boxes:
            raise DeviceError("The device is not open.")
        try:
            for it in self._boxes:
                if it.codes is None:
                    it.session.link.drain()  # drops a boot message, and notices a pulled cable
                else:
                    it.session.expect_silence()
            yield
        except BaseException:
            self._was_interrupted = True
            for it in self._boxes:
                it.codes = it.amplitudes = None
            raise

    def _load(self, it: _OpenBox, amplitudes: tuple[float, ...], codes: Codes) -> bool:
        """Write the phases, after whatever else the box may lack. Return whether it had to be started."""
        script = self._script
        if it.codes is None:
            it.session.clear_errors()
        has_kept_state = self._has_kept_state(it)
        must_start = not (self._is_ready(it) if self._settings.ready else has_kept_state)
        if must_start:
            it.send(script.plain_lines(script.startup, it.box))
        if script.get_amplitude:
            has_amplitudes = self._matches(self._held_amplitudes(it), amplitudes)
        else:
            has_amplitudes = has_kept_state and not must_start and it.amplitudes == amplitudes
        if not has_amplitudes:
            it.send(script.amplitude_lines(it.box, amplitudes))
        it.send(script.phase_lines(it.box, codes))
        return must_start

    def _has_kept_state(self, it: _OpenBox) -> bool:
        """Whether the box holds what was last written. Ask only if a loss would not show otherwise."""
        script = self._script
        if it.codes is None or it.amplitudes is None:
            return False
        unseen_amplitudes = self.sets_amplitudes and not script.get_amplitude
        unseen_startup = (script.startup or script.enable) and not self._settings.ready
        if not unseen_amplitudes and not unseen_startup:
            return True
        has_codes = all(it.codes[element] == code for element, code in self._held_codes(it).items())
        return has_codes and self._matches(self._held_amplitudes(it), it.amplitudes)

    def _confirm(self, it: _OpenBox, amplitudes: tuple[float, ...], codes: Codes, was_started: bool) -> None:
        session, script = it.session, self._script
        session.finish()
        for element, code in self._held_codes(it).items():
            if code != codes[element]:
                found = "none of the codes" if code is None else f"code {code}"
                raise session.complaint(f"holds {found} for element {element + 1}, not {codes[element]}")
        if not self._matches(self._held_amplitudes(it), amplitudes):
            raise session.complaint("does not hold the amplitudes that were sent")
        if was_started and script.enable:
            # Only now, so that a supply never puts out a voltage left by someone else.
            it.send(script.plain_lines(script.enable, it.box))
            session.finish()
        if was_started and not self._is_ready(it):
            raise session.complaint("does not give the replies in `ready` after its start-up")
        session.await_stray_reply(is_first_switch=it.codes is None)
        it.codes, it.amplitudes = codes, amplitudes

    def _read_without_phases(self, table: BeamTable) -> Reading | None:
        for it in self._boxes:
            if not self._matches(self._held_amplitudes(it), table.amplitudes):
                return Reading(None, amplitudes_match=False)
            if probe := self._script.probe(it.box):
                it.session.query(probe)
        return None

    def _is_ready(self, it: _OpenBox) -> bool:
        queries = self._script.ready_queries(it.box)
        return all(replies.same(it.session.query(lines), reply) for lines, reply in queries)

    def _held_codes(self, it: _OpenBox) -> dict[int, int | None]:
        phases = self._script.phases
        held = self._ask(it, self._script.get_phase, phases.held)
        return {element: phases.code(element, value) for element, value in held.items()}

    def _held_amplitudes(self, it: _OpenBox) -> dict[int, float]:
        values = self._script.amplitudes
        return {} if values is None else self._ask(it, self._script.get_amplitude, values.held)

    def _matches(self, held: dict[int, float], amplitudes: Sequence[float]) -> bool:
        values = self._script.amplitudes
        return values is None or all(values.matches(at, amplitudes[at], value) for at, value in held.items())

    def _ask(self, it: _OpenBox, template: Template, parse: Callable[[str, int], list[T]]) -> dict[int, T]:
        """Return each element's value. A reply about one may start with a label, as in PH 3,17."""
        held: dict[int, T] = {}
        for lines, elements in self._script.queries(template, it.box):
            values = parse(reply := it.session.query(lines), len(elements))
            if not template.key.endswith("s"):
                values = values[-1:]
            if len(values) != len(elements):
                raise it.session.complaint(
                    f"answered {reply[:80]!r} to {lines[-1]!r}, not {len(elements)} value(s)"
                )
            held |= zip(elements, values, strict=True)
        return held

    def _confidence(self) -> Confidence:
        settings, script = self._settings, self._script
        if script.get_phase and (script.get_amplitude or not self.sets_amplitudes):
            return Confidence.READ_BACK
        signs = (script.get_phase, settings.ack, settings.done_query, settings.error_query, settings.prompt)
        return Confidence.ACKNOWLEDGED if any(signs) else Confidence.SENT
