"""What each key does. A command for the device is queued before anything is drawn."""

from controller.errors import InputError
from controller.files.text.quantities import SECONDS, parse_length, parse_number
from controller.tui.charts.scene import Angles
from controller.tui.live_controls import LiveControls
from controller.tui.view import NO_TABLE, PROMPTS, Mode, round_step, within
from synth.errors import DesignError
from synth.model.steering import check_distance
from synth.space.coordinates import lobe_deg

BAND_STEPS = 4
POINTING = (Mode.STEER, Mode.CURSOR, Mode.NULL)
NO_BOOK = "This table has no codebook."
KEYS_BESIDE_PROMPTS = ("escape", "up", "down", "pageup", "pagedown", "q", "ctrl+c", "ctrl+q")


class Controls(LiveControls):
    def switch_to(self, beam: str) -> None:
        session, view = self.session, self.view
        if session.has_no_table:
            session.awaited = beam
        else:
            session.device.switch(beam)
        view.selected, view.live, view.reshaping, view.following = beam, None, None, True
        if view.mode is Mode.STEER:
            view.mode = Mode.BEAMS

    def switch_number(self, number: int) -> None:
        beams = self.session.source.design.beams
        if number <= len(beams):
            self.switch_to(beams[number - 1].name)
        else:
            self.view.hint = f"There is no beam {number}."

    def switch(self) -> None:
        state = self.session.state
        if self.view.live is not None and state.steered is not None:
            self._aim(state.steered, state.distance)
        elif self.view.live is not None and state.shape is not None:
            self.session.device.shape(state.shape)
        elif self.view.selected in self.view.listed(self.session.source.design):
            self.switch_to(self.view.selected)
        else:
            self.move(0)

    def select(self, beam: str) -> None:
        view = self.view
        view.selected, view.live, view.reshaping = beam, None, None
        view.following = beam in (self.session.active, self.session.adapted)
        if view.mode is Mode.STEER:
            view.mode = Mode.BEAMS

    def move(self, rows: int) -> None:
        names, selected = self.view.listed(self.session.source.design), self.view.selected
        if names:
            place = names.index(selected) + rows if selected in names else 0
            self.select(names[min(max(place, 0), len(names) - 1)])

    def arrow(self, right: int, up: int) -> None:
        """Where there is no elevation to move in, up and down belong to a null's depth or to the list."""
        view, is_flat = self.view, len(self.session.source.design.domain.axes) == 1
        if up and is_flat and view.mode is Mode.NULL:
            self.deepen(-1 if up > 0 else 1)
        elif up and (is_flat or view.mode not in POINTING):
            self.move(-up)
        elif view.mode in (Mode.CURSOR, Mode.NULL):
            angle_deg, elevation_deg = view.cursor or (0.0, 0.0)
            moved_deg = angle_deg + right * self.step_deg, elevation_deg + up * self.step_deg
            (self.move_null if view.mode is Mode.NULL else self.point)(moved_deg)
        else:
            self.steer(right, up)

    def click(self, angles_deg: Angles, reach_deg: float, is_drag: bool, is_right: bool) -> None:
        """The left button places the cursor, or drags a null. The right one places or removes a null."""
        at_deg = self.on_steps(angles_deg)
        if is_drag:
            (self.move_null if self.view.mode is Mode.NULL else self.point)(at_deg)
        elif not self.pick(angles_deg, reach_deg):
            (self.place if is_right else self.point)(at_deg)
        elif is_right:
            self.remove()

    def wheel(self, steps: int, is_modified: bool) -> None:
        if self.view.mode is not Mode.NULL:
            self.zoom(2.0**steps)
        elif is_modified:
            self.deepen(-steps)
        else:
            self.widen(steps)

    def steer(self, right: int = 0, up: int = 0) -> None:
        """Move the pencil by steps, starting from the beam on screen."""
        session = self.session
        aim = session.device.aim
        session.update()  # the last step may have been confirmed since the screen was drawn
        if (subject := session.subject or session.steer_meanwhile()) is None:
            self.view.hint = NO_TABLE
            return
        step_deg = min(round_step(lobe_deg(subject.project.table.positions) / 3), 1.0)
        angle_deg, elevation_deg, distance = aim or (*subject.beam.cover.centre, subject.beam.distance)
        self._aim((angle_deg + right * step_deg, elevation_deg + up * step_deg), distance)

    def _aim(self, angles_deg: Angles, distance: float | None) -> None:
        self.session.device.steer((*within(self.session.source.design, angles_deg), distance))
        self.view.mode, self.view.cursor, self.view.reshaping, self.view.following = (
            Mode.STEER,
            None,
            None,
            True,
        )

    def ask_distance(self) -> None:
        if self.session.subject is None:
            self.view.hint = NO_TABLE
        else:
            self.view.open_prompt(Mode.DISTANCE)

    def _focus(self, text: str) -> None:
        source, subject = self.session.source, self.session.subject
        distance = parse_length(text, source.frequency_hz) if text else None
        if distance is not None:
            check_distance(source.design, distance)
        if subject is not None:
            self._aim((self.session.device.aim or subject.beam.cover.centre)[:2], distance)

    def book_map(self) -> None:
        if self.session.book is None:
            self.view.hint = NO_BOOK
        else:
            self.view.book_map, self.view.zoom = not self.view.book_map, 1

    def best_member(self) -> None:
        session, view = self.session, self.view
        if session.project is None or session.book is None:
            view.hint = NO_BOOK
        elif view.cursor is None:
            self.cursor()
            view.hint = "Move the cursor to a direction, and press g again."
        else:
            self.switch_to(session.project.best_beam(session.book.name, *view.cursor))

    def cursor(self) -> None:
        if self.view.mode is Mode.CURSOR:
            self.back()
        else:
            self.point_at_beam()

    def overlay(self) -> None:
        self.view.overlay = None if self.view.overlay else self.session.subject
        if self.view.overlay is not None:
            self.view.hint = "Pinned. Move to another beam to see both; o lets it go."

    def zoom(self, factor: float) -> None:
        self.view.zoom_by(factor)

    def polar(self) -> None:
        if len(self.session.source.design.domain.axes) > 1:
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
            self.view.open_prompt(Mode.DWELL)

    def accept(self) -> None:
        if (offer := self.session.offer) is not None:
            self.session.accept(offer)
        else:
            self.view.hint = "No new table is waiting. Save the design file to make one."

    def search_everything(self) -> None:
        if self.session.table_path is not None:
            self.view.hint = "The table is that of --table. Start without it to search."
        else:
            self.session.tables.search_everything()

    def discard(self) -> None:
        if (offer := self.session.offer) is not None:
            self.session.tables.settle(offer)

    def back(self) -> None:
        """Undo the innermost thing: a mode, a running sequence, the filter, and then the notices."""
        session, view = self.session, self.view
        if view.mode is Mode.NULL:
            view.mode = Mode.CURSOR
        elif view.mode is not Mode.BEAMS:
            view.query = "" if view.mode is Mode.FILTER else view.query
            view.mode, view.cursor = Mode.BEAMS, None
        elif session.device.sweeping:
            session.device.stop()
        elif view.query:
            view.query = ""
        else:
            view.dismissed |= set(session.notices)
            session.awaited = session.device.error = None
            if not session.device.busy:
                session.device.sweep = None

    def type_key(self, key: str, character: str | None) -> bool:
        """Give a key to the prompt that is open. Return whether it was taken."""
        view = self.view
        if view.mode not in (Mode.FILTER, *PROMPTS):
            return False
        filtering = view.mode is Mode.FILTER
        text = view.query if filtering else view.typed
        if key == "enter":
            self._answer(text.strip())
            return True
        if key == "tab" and view.mode is Mode.DWELL:
            view.loop = not view.loop
        elif key in ("backspace", "ctrl+u"):
            text = text[:-1] if key == "backspace" else ""
        elif (
            character
            and character.isprintable()
            and (view.mode in (Mode.FILTER, Mode.NAME) or character != "q")
        ):
            text += character
        else:
            return key not in KEYS_BESIDE_PROMPTS
        if filtering:
            view.query = text
            self.move(0)
        else:
            view.typed = text
        return True

    def _answer(self, text: str) -> None:
        """A prompt stays open until its answer will do."""
        view, mode = self.view, self.view.mode
        try:
            if mode in PROMPTS:
                {Mode.DWELL: self._play, Mode.DISTANCE: self._focus, Mode.NAME: self.save}[mode](text)
        except (InputError, DesignError) as error:
            view.hint = str(error)
        else:
            view.mode = Mode.BEAMS if view.mode is mode else view.mode

    def _play(self, text: str) -> None:
        session, view = self.session, self.view
        dwell_s = parse_number(text, SECONDS) if text else view.dwell_s
        session.device.play(view.listed(session.source.design), dwell_s, view.loop)
        view.dwell_s, view.following = dwell_s, True
