"""What the bars and the banner say about a session."""

from controller.bench.sequence import Timing
from controller.tui.background.tables import Broken, Working
from controller.tui.ink import Ink, Line, direction, shorten
from controller.tui.session import Session
from controller.tui.view import Mode
from controller.tui.widgets.banner import Messages
from controller.tui.widgets.bars import Parts
from synth.model.geometry import has_free_dimensions

PROGRESS_CELLS = 20
LAYOUTS = {"linear": "line", "circular": "ring", "planar": "grid", "points": "array"}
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


def status(session: Session) -> tuple[Parts, Parts]:
    """Say what the device holds, and how that is known."""
    state = session.state
    if state.codes is None:
        if session.project is None:
            return [[(" ○ The device is untouched", Ink.MUTED)]], []
        if state.link == "down":
            return [[(" ? Beam unknown", Ink.BAD)]], []
        advice = "waiting for the device" if session.device.busy or state.link != "up" else "Enter switches"
        return [[(" ○ No beam known", Ink.CAUTION)], [(f"  {advice}", Ink.MUTED)]], []
    if session.active is not None:
        held: Line = [(f" ● {shorten(session.active, 32)}", Ink.LIVE)]
    elif state.steered is not None:
        held = [(f" ● pencil at {direction(state.steered, session.source.design.cut is None)}", Ink.LIVE)]
    else:
        held = [(" ○ The device holds none of these beams", Ink.CAUTION)]
    known = "sent, not confirmed" if state.confidence == "sent" else state.confidence
    timing: Parts = (
        [] if state.switch_ms is None else [[(f"last switch {state.switch_ms:.2f} ms ", Ink.MUTED)]]
    )
    return [held, [(f"  {known}", Ink.MUTED)]], timing


def _hints(*pairs: tuple[str, str]) -> Parts:
    return [[(f" {key}", Ink.KEY), (f" {meaning} ", Ink.MUTED)] for key, meaning in pairs]


def key_hints(session: Session) -> tuple[Parts, Parts]:
    view, in_sky = session.view, session.source.design.cut is None
    if view.mode is Mode.FILTER:
        prompt: Line = [(" Filter: ", Ink.KEY), (shorten(view.query, 40), Ink.STRONG), ("▏", Ink.KEY)]
        return [prompt], _hints(("Esc", "clear"), ("Enter", "keep"), ("↑↓", "preview"))
    if view.mode is Mode.DWELL:
        typed = (shorten(view.dwell, 12), Ink.STRONG) if view.dwell else (f"{view.dwell_s:g} s", Ink.MUTED)
        prompt = [(" Dwell: ", Ink.KEY), typed, ("▏", Ink.KEY)]
        count = len(view.listed(session.source.design))
        plan: Line = [
            (f" {count} beam{'s' * (count != 1)}, {'in a loop' if view.loop else 'once'}", Ink.PLAIN)
        ]
        return [prompt + plan], _hints(("Esc", "cancel"), ("Enter", "start"), ("Tab", "once/loop"))
    always = _hints(("q", "quit"), ("?", "help"))
    always = [always[1] + always[0]]
    if view.hint is not None:
        return [[(f" {view.hint}", Ink.CAUTION)]], always
    if view.mode is Mode.BEAMS:
        pairs = [("↑↓", "preview"), ("Enter", "switch"), ("←→", "steer"), ("/", "filter"), ("c", "cursor")]
        pairs[3:3] = [("b", "band")] if session.source.design.band else []
        pairs += [
            ("o", "unpin" if view.overlay else "overlay"),
            ("p", "play"),
            ("+-", "zoom"),
            ("e", "elements"),
        ]
        return _hints(*pairs, ("f", "full plot"), ("t", "theme"), ("^p", "commands")), always
    name, verb = ("STEER", "aim") if view.mode is Mode.STEER else ("CURSOR", "move")
    pairs = [("←→↑↓" if in_sky else "←→", verb), ("Esc", "done"), ("Shift", "×10"), ("+-", "zoom")]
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
    if view.mode is Mode.DWELL and view.hint is not None:
        lines.append((view.hint, Ink.CAUTION))
    lines += _table_news(session)
    if device.sweep is not None:
        lead = "▶ Playing; p stops" if device.sweeping else "■ Sequence ended"
        lines.append((f"{lead}. {_timing(device.sweep.timing)}", Ink.PREVIEW))
    notices = [
        notice for notice in (*state.notices, *session.source.warnings) if notice not in view.dismissed
    ]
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
    fresh = [warning for warning in offer.source.warnings if warning not in session.source.warnings]
    return lines + [(f"! {warning}", Ink.CAUTION) for warning in fresh[:1]]
