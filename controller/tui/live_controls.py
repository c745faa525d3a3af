"""What the keys and the mouse do to the cursor, live nulls and live shapes."""

from dataclasses import replace
from typing import NamedTuple

from controller.bench.target import NULL_DEPTH_DB, NULL_WIDTH_DEG, null_keys
from controller.errors import InputError
from controller.files.design.writing import beam_keys
from controller.tui import saving
from controller.tui.charts.scene import Angles
from controller.tui.reshaping import reshaped, standing_alone
from controller.tui.session import Session
from controller.tui.view import NO_TABLE, Mode, Reshaping, round_step, whole_window, within
from synth.design import Null
from synth.space.coordinates import pairs

CURSOR_STEPS = 180  # at least, across the window
WIDTHS_DEG = (0.1, 0.2, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 15, 20, 30, 45, 60)
DEPTH_STEP_DB, DEPTHS_DB = 5.0, (-100.0, -5.0)


class Spot(NamedTuple):
    """A null as the keys see it. One of another form, from another client, becomes this when it is edited."""

    centre_deg: Angles
    width_deg: float = NULL_WIDTH_DEG
    depth_db: float = NULL_DEPTH_DB

    @classmethod
    def of(cls, null: Null) -> "Spot":
        low, high = null.region.bounds.spans[-1]
        angle_deg, elevation_deg = (round(at, 6) for at in null.region.centre)
        return cls((angle_deg, elevation_deg), round(high - low, 6), null.depth_db)


class LiveControls:
    def __init__(self, session: Session) -> None:
        self.session, self.view = session, session.view

    @property
    def spot(self) -> Spot | None:
        """The null that the keys act on."""
        nulls = self.session.nulls.each
        is_chosen = self.view.mode is Mode.NULL and self.view.null < len(nulls)
        return Spot.of(nulls[self.view.null]) if is_chosen else None

    @property
    def step_deg(self) -> float:
        """How far a key moves the cursor or a null."""
        (low, high), _ = whole_window(self.session.source.design)
        return round_step((high - low) / self.view.zoom / CURSOR_STEPS)

    def on_steps(self, angles_deg: Angles) -> Angles:
        angle_deg, elevation_deg = (round(at / self.step_deg) * self.step_deg for at in angles_deg)
        return angle_deg, elevation_deg

    def point(self, angles_deg: Angles) -> None:
        self.view.mode, self.view.cursor = Mode.CURSOR, within(self.session.source.design, angles_deg)

    def point_at_beam(self) -> None:
        if (subject := self.session.subject) is not None:
            centre_deg = subject.beam.cover.centre
            self.point(self.on_steps(centre_deg) if subject.beam.book else centre_deg)

    def null(self) -> None:
        """Put a null at the cursor, or take up the one that is there. With no cursor, bring it out."""
        session, view = self.session, self.view
        if session.project is None or session.subject is None:
            view.hint = NO_TABLE
        elif view.mode is not Mode.CURSOR or view.cursor is None:
            if view.cursor is None:
                self.point_at_beam()
            view.mode = Mode.CURSOR
            view.hint = "Move the cursor to the interferer, and press n again."
        elif not self.pick(view.cursor):
            self.place(view.cursor)

    def place(self, angles_deg: Angles) -> None:
        session, view = self.session, self.view
        if session.project is None:
            return
        view.null, view.book_map = len(session.nulls.each), False
        if self._put(Spot(angles_deg)) and session.held is None and session.active is None:
            session.device.switch(view.selected)  # the device has no beam yet to give the null to

    def pick(self, angles_deg: Angles, reach_deg: float = 1e-6) -> bool:
        """Take up the null in this direction, if there is one."""
        margins_deg = [null.region.margin_deg(pairs(*angles_deg))[0] for null in self.session.nulls.each]
        if not margins_deg or max(margins_deg) < -reach_deg:
            return False
        self._choose(margins_deg.index(max(margins_deg)))
        return True

    def next_null(self) -> None:
        if count := len(self.session.nulls.each):
            self._choose((self.view.null + (self.view.mode is Mode.NULL)) % count)
        else:
            self.view.hint = "There is no null. n places one."

    def move_null(self, angles_deg: Angles) -> None:
        if spot := self.spot:
            self._put(spot._replace(centre_deg=angles_deg))

    def deepen(self, steps: int) -> None:
        if spot := self._chosen():
            depth_db = min(max(spot.depth_db - steps * DEPTH_STEP_DB, DEPTHS_DB[0]), DEPTHS_DB[1])
            self._put(spot._replace(depth_db=depth_db))

    def widen(self, steps: int) -> None:
        """Change the width of the null that is taken up; or else of the beam shown."""
        if (spot := self.spot) is None:
            self._reshape(steps)
        elif beyond := [width for width in WIDTHS_DEG[::steps] if (width - spot.width_deg) * steps > 1e-6]:
            self._put(spot._replace(width_deg=beyond[0]))

    def remove(self) -> None:
        if self._chosen():
            keys, index = self.session.nulls.keys, self.view.null
            self.session.device.set_nulls([*keys[:index], *keys[index + 1 :]])
            self.view.mode = Mode.CURSOR

    def clear(self) -> None:
        if self.session.nulls.each:
            self.session.device.set_nulls([])
            self.view.mode = Mode.CURSOR if self.view.mode is Mode.NULL else self.view.mode

    def ask_name(self) -> None:
        """Saving the table alone needs no name."""
        session, view = self.session, self.view
        try:
            if session.project is None:
                raise InputError(NO_TABLE)
            saving.check_saving(session.project, None)
            if view.live is not None:
                view.open_prompt(Mode.NAME)
            elif session.is_table_unsaved:
                session.save(None)
            else:
                view.hint = "There is no live beam to save. Steer, widen or add a null first."
        except InputError as error:
            view.hint = str(error)

    def save(self, name: str) -> None:
        """Raises InputError for a name that can't be used."""
        session, live = self.session, self.view.live
        if not name:
            raise InputError("Type a name for the beam.")
        if session.project is None or live is None or live.codes is None:
            raise InputError("The device no longer holds a live beam.")
        saving.check_saving(session.project, name)
        beam = live.beam
        if beam.book is not None:
            report = session.project.report.beams[self.view.selected]
            beam = standing_alone(beam, report, session.source.design.domain)
        session.save((replace(beam, name=name), live.codes))

    def _chosen(self) -> Spot | None:
        if self.spot is None:
            self.next_null()
        return self.spot

    def _choose(self, index: int) -> None:
        centre_deg = Spot.of(self.session.nulls.each[index]).centre_deg
        self.view.mode, self.view.null = Mode.NULL, index
        self.view.cursor = within(self.session.source.design, centre_deg)

    def _put(self, spot: Spot) -> bool:
        session, view = self.session, self.view
        design, keys = session.source.design, list(session.nulls.keys)
        centre_deg = within(design, spot.centre_deg)
        keys[view.null : view.null + 1] = [null_keys(design.domain, centre_deg, *spot[1:])]
        try:
            session.read_nulls(keys)
        except InputError as error:
            view.hint = str(error)
            return False
        session.device.set_nulls(keys)
        view.mode, view.cursor, view.following = Mode.NULL, centre_deg, True
        return True

    def _reshape(self, steps: int) -> None:
        """Count the steps from the first beam, so that as many back give just that beam again."""
        session, view = self.session, self.view
        if session.project is None or (first := view.reshaping or self._unshaped()) is None:
            view.hint = NO_TABLE if session.project is None else "The beam is not drawn yet."
            return
        now = first._replace(steps=first.steps + steps)
        original = now.original
        try:
            if now.steps:
                keys = beam_keys(reshaped(session.project, original.beam, now.report, now.steps))
                session.check_shape(keys)
                session.device.shape(keys)
            elif original.codes is None:
                session.device.switch(original.beam.name)
            elif now.aim is not None:
                session.device.steer(now.aim)
            else:
                session.device.shape(beam_keys(original.beam))
        except InputError as error:
            view.hint = str(error)
        else:
            view.reshaping, view.following, view.book_map = now if now.steps else None, True, False

    def _unshaped(self) -> Reshaping | None:
        """Return the beam shown, without the room's nulls: the bench adds those to any shape."""
        session, subject = self.session, self.session.subject
        if subject is None:
            return None
        if subject.codes is not None and session.held is not None:
            subject = session.held.original or subject._replace(beam=session.held.beam)
        state = session.state
        aim = None if subject.codes is None or state.steered is None else (*state.steered, state.distance)
        return Reshaping(subject._replace(ratio=None), session.report_of(subject), aim)
