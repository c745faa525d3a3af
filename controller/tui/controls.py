"""What each key does. A command for the device is queued before anything is drawn."""

from controller.errors import InputError
from controller.files.text.quantities import SECONDS, parse_number
from controller.tui.charts.scene import Angles
from controller.tui.session import Session
from controller.tui.view import Mode, whole_window, within
from controller.views.scale import ANGLE_STEPS_DEG
from synth.space.coordinates import lobe_deg

CURSOR_STEPS = 180  # at least, across the window
BAND_STEPS = 4
POINTING = (Mode.STEER, Mode.CURSOR)
KEYS_BESIDE_PROMPTS = ("escape", "up", "down", "pageup", "pagedown", "q", "ctrl+c", "ctrl+q")
NO_TABLE = "There is no table yet."


def round_step(largest_deg: float) -> float:
    return max((step for step in ANGLE_STEPS_DEG if step <= largest_deg + 1e-9), default=ANGLE_STEPS_DEG[0])


class Controls:
    def __init__(self, session: Session) -> None:
        self.session, self.view = session, session.view

    def switch_to(self, beam: str) -> None:
        session, view = self.session, self.view
        if session.has_no_table:
            session.awaited = beam
        else:
            session.device.switch(beam)
        view.selected, view.live, view.following = beam, None, True
        if view.mode is Mode.STEER:
            view.mode = Mode.BEAMS

    def switch_number(self, number: int) -> None:
        beams = self.session.source.design.beams
        if number <= len(beams):
            self.switch_to(beams[number - 1].name)
        else:
            self.view.hint = f"There is no beam {number}."

    def switch(self) -> None:
        if (live := self.view.live) is not None:
            self._aim(live.beam.cover.centre)
        elif self.view.selected in self.view.listed(self.session.source.design):
            self.switch_to(self.view.selected)
        else:
            self.move(0)

    def select(self, beam: str) -> None:
        view = self.view
        view.selected, view.live, view.following = beam, None, beam == self.session.active
        if view.mode is Mode.STEER:
            view.mode = Mode.BEAMS

    def move(self, rows: int) -> None:
        names, selected = self.view.listed(self.session.source.design), self.view.selected
        if names:
            place = names.index(selected) + rows if selected in names else 0
            self.select(names[min(max(place, 0), len(names) - 1)])

    def arrow(self, right: int, up: int) -> None:
        """Up and down belong to the list, unless there is an elevation for the pencil or the cursor."""
        if up and (self.session.source.design.cut is not None or self.view.mode not in POINTING):
            self.move(-up)
        elif self.view.mode is Mode.CURSOR:
            (low, high), _ = whole_window(self.session.source.design)
            step_deg = round_step((high - low) / self.view.zoom / CURSOR_STEPS)
            angle_deg, elevation_deg = self.view.cursor or (0.0, 0.0)
            self.point((angle_deg + right * step_deg, elevation_deg + up * step_deg))
        else:
            self.steer(right, up)

    def steer(self, right: int = 0, up: int = 0) -> None:
        """Move the pencil by steps, starting from the beam on screen."""
        session = self.session
        aim = session.device.aim
        session.update()  # the last step may have been confirmed since the screen was drawn
        if (subject := session.subject or session.steer_meanwhile()) is None:
            self.view.hint = NO_TABLE
            return
        step_deg = min(round_step(lobe_deg(subject.project.table.positions) / 3), 1.0)
        angle_deg, elevation_deg = aim or subject.beam.cover.centre
        self._aim((angle_deg + right * step_deg, elevation_deg + up * step_deg))

    def _aim(self, angles_deg: Angles) -> None:
        self.session.device.steer(within(self.session.source.design, angles_deg))
        self.view.mode, self.view.cursor, self.view.following = Mode.STEER, None, True

    def point(self, angles_deg: Angles) -> None:
        self.view.mode, self.view.cursor = Mode.CURSOR, within(self.session.source.design, angles_deg)

    def cursor(self) -> None:
        if self.view.mode is Mode.CURSOR:
            self.back()
        elif (subject := self.session.subject) is not None:
            self.point(subject.beam.cover.centre)

    def overlay(self) -> None:
        self.view.overlay = None if self.view.overlay else self.session.subject
        if self.view.overlay is not None:
            self.view.hint = "Pinned. Move to another beam to see both; o lets it go."

    def zoom(self, factor: float) -> None:
        self.view.zoom_by(factor)

    def polar(self) -> None:
        if self.session.source.design.cut is None:
            self.view.hint = "This design has no cut to draw round."
        else:
            self.view.polar, self.view.zoom = not (self.session.polar and self.view.zoom == 1), 1

    def step_band(self) -> None:
        """Go from the whole band to each of a few frequencies across it, and back."""
        if (band := self.session.source.design.band) is None:
            self.view.hint = "This design has no band."
            return
        low, high = band
        ratios = (low + (high - low) * step / BAND_STEPS for step in range(BAND_STEPS + 1))
        self.view.ratio = next((ratio for ratio in ratios if ratio > (self.view.ratio or 0.0)), None)

    def plot_only(self) -> None:
        self.view.plot_only = not self.view.plot_only

    def filter(self) -> None:
        self.view.mode, self.view.cursor, self.view.plot_only = Mode.FILTER, None, False

    def sequence(self) -> None:
        if self.session.device.sweeping:
            self.session.device.stop()
        elif self.session.project is None:
            self.view.hint = NO_TABLE
        else:
            self.view.mode, self.view.cursor, self.view.dwell = Mode.DWELL, None, ""

    def accept(self) -> None:
        if (offer := self.session.offer) is not None:
            self.session.accept(offer)
        else:
            self.view.hint = "No new table is waiting. Save the design file to make one."

    def discard(self) -> None:
        if (offer := self.session.offer) is not None:
            self.session.tables.settle(offer)

    def back(self) -> None:
        """Undo the innermost thing: a mode, a running sequence, the filter, and then the notices."""
        session, view = self.session, self.view
        if view.mode is not Mode.BEAMS:
            view.query = "" if view.mode is Mode.FILTER else view.query
            view.mode, view.cursor = Mode.BEAMS, None
        elif session.device.sweeping:
            session.device.stop()
        elif view.query:
            view.query = ""
        else:
            view.dismissed |= {*session.source.warnings, *session.state.notices}
            session.awaited = session.device.error = None
            if not session.device.busy:
                session.device.sweep = None

    def type_key(self, key: str, character: str | None) -> bool:
        """Give a key to the prompt that is open. Return whether it was taken."""
        view = self.view
        if view.mode not in (Mode.FILTER, Mode.DWELL):
            return False
        filtering = view.mode is Mode.FILTER
        text = view.query if filtering else view.dwell
        if key == "enter":
            if filtering:
                view.mode = Mode.BEAMS
            else:
                self._play()
            return True
        if key == "tab" and not filtering:
            view.loop = not view.loop
        elif key in ("backspace", "ctrl+u"):
            text = text[:-1] if key == "backspace" else ""
        elif character and character.isprintable() and (filtering or character != "q"):
            text += character
        else:
            return key not in KEYS_BESIDE_PROMPTS
        if filtering:
            view.query = text
            self.move(0)
        else:
            view.dwell = text
        return True

    def _play(self) -> None:
        session, view = self.session, self.view
        try:
            dwell_s = parse_number(view.dwell, SECONDS) if view.dwell.strip() else view.dwell_s
            session.device.play(view.listed(session.source.design), dwell_s, view.loop)
        except InputError as error:
            view.hint = str(error)
        else:
            view.mode, view.dwell_s, view.following = Mode.BEAMS, dwell_s, True
