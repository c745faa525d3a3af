"""What the bars and the banner say about a session."""

from controller.bench.sequence import Timing
from controller.tui.background.tables import Broken, Working
from controller.tui.charts.scene import Scene
from controller.tui.ink import Ink, Line, degrees, shorten
from controller.tui.live_controls import Spot
from controller.tui.session import Session
from controller.tui.view import PROMPTS, Mode
from controller.tui.widgets.banner import Messages
from controller.tui.widgets.bars import Parts
from synth.model.geometry import has_free_dimensions

PROGRESS_CELLS = 20
LAYOUTS = {"linear": "line", "circular": "ring", "planar": "grid", "points": "array"}
WAITS = {"compiler": "compiling, the first time only…", "search": "searching…"}
LINKS: dict[str, Line] = {
    "connecting": [(" … connecting ", Ink.CAUTION)],
    "up": [(" ✓ link up ", Ink.GOOD)],
    "down": [(" ✗ NO LINK ", Ink.ALARM)],
}


def title(session: Session) -> tuple[Parts, Parts]:
    design, state = session.source.design, session.state
    shifter = design.shifter
    states = f"{shifter.bits} bits" if shifter.measured is None else f"{shifter.code_count} measured states"
    left: Parts = [
        [(" beamctl ", Ink.KEY)],
        [(f" {shorten(session.source.path.name, 32)}", Ink.STRONG)],
        [(f"  {LAYOUTS[design.layout.kind]} of {design.layout.elements}, {states}", Ink.MUTED)],
    ]
    if session.project is None:
        return left, []
    badge: Line = [(" SIMULATED ", Ink.BADGE)] if state.simulated else []
    details: Parts = [
        [(f"{shorten(text, 44)}  ", Ink.MUTED)] for text in (state.address, state.device) if text
    ]
    return left, [badge + LINKS[state.link], *details]


def status(session: Session, scene: Scene | None) -> tuple[Parts, Parts]:
    """Say what the device holds, and how that is known."""
    state = session.state
    waiting: Parts = [[(f"{WAITS[state.waiting_for]} ", Ink.PREVIEW)]] if state.waiting_for else []
    if state.codes is None:
        if session.project is None:
            return [[(" ○ The device is untouched", Ink.MUTED)]], []
        if state.link == "down":
            return [[(" ? Beam unknown", Ink.BAD)]], []
        advice = "waiting for the device" if session.device.busy or state.link != "up" else "Enter switches"
        return [[(" ○ No beam known", Ink.CAUTION)], [(f"  {advice}", Ink.MUTED)]], waiting
    if session.held is not None:
        held: Line = [(f" ● {shorten(session.held.subject.beam.name, 32)}", Ink.LIVE)]
    elif session.active is not None:
        held = [(f" ● {shorten(session.active, 32)}", Ink.LIVE)]
    else:
        held = [(" ○ The device holds none of these beams", Ink.CAUTION)]
    known = "sent, not confirmed" if state.confidence == "sent" else state.confidence
    timing: Parts = (
        [] if state.switch_ms is None else [[(f"last switch {state.switch_ms:.2f} ms ", Ink.MUTED)]]
    )
    return [held, [(f"  {known}", Ink.MUTED)]], waiting or _cost(scene) or timing


def _cost(scene: Scene | None) -> Parts:
    """Say what the live beam on screen has given up."""
    if scene is None or scene.original is None:
        return []
    line: Line = []
    for label, name, sign in (("gain", "eirp_loss_db", -1), ("sidelobes", "sidelobe_db", 1)):
        before, after = (each.report.value(name) for each in (scene.original, scene.shown))
        if before is not None and after is not None:
            line += [(f" {label} ", Ink.MUTED), (f"{sign * (after - before):+z.2f} dB ", Ink.STRONG)]
    return [line]


def _hints(*pairs: tuple[str, str]) -> Parts:
    return [[(f" {key}", Ink.KEY), (f" {meaning} ", Ink.MUTED)] for key, meaning in pairs]


def _prompt(label: str, typed: str, unless_typed: str, cells: int) -> Line:
    answer = (shorten(typed, cells), Ink.STRONG) if typed else (unless_typed, Ink.MUTED)
    return [(f" {label}: ", Ink.KEY), answer, ("▏", Ink.KEY)]


def key_hints(session: Session, spot: Spot | None) -> tuple[Parts, Parts]:
    view, in_sky = session.view, len(session.source.design.domain.axes) > 1
    if view.mode is Mode.FILTER:
        prompt = _prompt("Filter", view.query, "", 40)
        return [prompt], _hints(("Esc", "clear"), ("Enter", "keep"), ("↑↓", "preview"))
    if view.mode is Mode.DWELL:
        prompt = _prompt("Dwell", view.typed, f"{view.dwell_s:g} s", 12)
        count = len(view.listed(session.source.design))
        plan: Line = [
            (f" {count} beam{'s' * (count != 1)}, {'in a loop' if view.loop else 'once'}", Ink.PLAIN)
        ]
        return [prompt + plan], _hints(("Esc", "cancel"), ("Enter", "start"), ("Tab", "once/loop"))
    if view.mode is Mode.DISTANCE:
        unit = "wavelengths" if session.source.frequency_hz is None else "as 1.5 m, or wavelengths"
        prompt = _prompt(f"Distance ({unit})", view.typed, "far field", 12)
        return [prompt], _hints(("Esc", "cancel"), ("Enter", "focus"))
    if view.mode is Mode.NAME:
        return [_prompt("Save the beam as", view.typed, "", 32)], _hints(("Esc", "cancel"), ("Enter", "save"))
    always = _hints(("q", "quit"), ("?", "help"))
    always = [always[1] + always[0]]
    if view.hint is not None:
        return [[(f" {view.hint}", Ink.CAUTION)]], always
    if view.mode is Mode.BEAMS:
        pairs = [("↑↓", "preview"), ("Enter", "switch"), ("←→", "steer"), ("n", "null")]
        pairs += [("S", "save")] if view.live else []
        pairs += [("b", "band")] if session.source.design.band else []
        pairs += [("k", "book")] if session.source.design.books else []
        pairs += [("[]", "width"), ("/", "filter"), ("c", "cursor")]
        pairs += [
            ("o", "unpin" if view.overlay else "overlay"),
            ("p", "play"),
            ("+-", "zoom"),
            ("e", "elements"),
        ]
        return _hints(*pairs, ("f", "full plot"), ("t", "theme"), ("^p", "commands")), always
    if spot is not None:
        badge: Line = [
            (" NULL ", Ink.BADGE),
            (f" {degrees(spot.width_deg)} {spot.depth_db:g} dB", Ink.STRONG),
        ]
        pairs = [("[]", "width"), ("dD" if in_sky else "↑↓", "depth"), ("Del", "remove"), ("S", "save")]
        return [
            badge,
            *_hints(*pairs, ("←→↑↓" if in_sky else "←→", "move"), ("Esc", "done"), ("Tab", "next")),
        ], always
    name, verb = ("STEER", "aim") if view.mode is Mode.STEER else ("CURSOR", "move")
    pairs = [("←→↑↓" if in_sky else "←→", verb), ("Esc", "done")]
    if view.mode is Mode.STEER:
        pairs += [("r", "distance")]
    else:
        pairs += [("n", "null"), *[("g", "best member")] * bool(session.source.design.books)]
    pairs += [("Shift", "×10"), ("+-", "zoom")]
    pairs += [("o", "overlay")] if in_sky else [("↑↓", "preview")]
    return [[(f" {name} ", Ink.BADGE)], *_hints(*pairs)], always


def progress(work: Working, elapsed_s: float) -> str:
    done = int(min(work.share, 1) * PROGRESS_CELLS)
    return f"{'█' * done}{'░' * (PROGRESS_CELLS - done)} {work.share:4.0%} {elapsed_s:3.0f} s"


def in_place_of_pattern(session: Session) -> str:
    news = session.tables.news
    if session.project is not None or not isinstance(news, Working):
        return ""
    text = (
        f"{news.activity}\n\n{progress(news, session.tables.elapsed_s)}\n\nThe table is kept for next time."
    )
    if not has_free_dimensions(session.source.design):
        text += "\nMeanwhile, ← and → steer a pencil."
    if session.awaited is not None:
        text += f"\n\nThen: switch to {shorten(session.awaited, 16)} (Esc cancels)"
    return text


def messages(session: Session) -> Messages:
    """Return the banner's lines, the gravest first."""
    state, device, view = session.state, session.device, session.view
    lines: Messages = []
    if state.link == "down":
        lines.append((f"✗ NO LINK, trying again. {state.error or ''}", Ink.ALARM))
    elif device.error is not None:
        lines.append((f"✗ The last command failed: {device.error}", Ink.BAD))
    if view.mode in PROMPTS and view.hint is not None:
        lines.append((view.hint, Ink.CAUTION))
    lines += _table_news(session)
    if device.sweep is not None:
        lead = "▶ Playing; p stops" if device.sweeping else "■ Sequence ended"
        lines.append((f"{lead}. {_timing(device.sweep.timing)}", Ink.PREVIEW))
    notices = [notice for notice in session.notices if notice not in view.dismissed]
    if notices:
        more = f" (and {len(notices) - 1} more)" if len(notices) > 1 else ""
        lines.append((f"! {notices[0]}{more} Esc hides this.", Ink.CAUTION))
    return lines


def _timing(timing: Timing) -> str:
    text = f"{timing.steps} step{'s' * (timing.steps != 1)}"
    if timing.steps > 2:  # the first only starts the clock, and one time has no spread
        text += f", jitter {timing.jitter_ms:.2f} ms RMS, worst {timing.worst_late_ms:.1f} ms"
    return text + (f", {timing.overruns} overran" if timing.overruns else "")


def _table_news(session: Session) -> Messages:
    news = session.tables.news
    if isinstance(news, Broken):
        return [(f"✗ Nothing was changed. {news.message}", Ink.BAD)]
    if isinstance(news, Working) and session.subject is not None:
        return [(f"{progress(news, session.tables.elapsed_s)}  {news.activity}", Ink.PREVIEW)]
    if (offer := session.offer) is None:
        return []
    missed = len(offer.report.misses())
    verdict = f"misses {missed} limit{'s' * (missed > 1)}" if missed else "meets every limit"
    lines = [(f"A new table is ready, and {verdict}. a accepts it, x discards it.", Ink.BADGE)]
    if offer.design.search.kept is not None and session.table_path is None:
        lines.append(("The amplitudes and the other beams are kept. A searches everything.", Ink.PREVIEW))
    fresh = [warning for warning in offer.source.warnings if warning not in session.source.warnings]
    return lines + [(f"! {warning}", Ink.CAUTION) for warning in fresh[:1]]
