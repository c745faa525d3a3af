"""What the commands that reach a device share: their options, the trace, and how a state is worded."""

import re
import time
from collections.abc import Callable

import click

from controller.bench.interface import BenchState
from controller.notices import warn
from controller.printable import printable

TEXT_BYTES = frozenset(range(0x20, 0x7F)) | frozenset(b"\0\t\r\n")
NOT_AN_OPTION = "\0"  # no real argument holds this character


class BeamCommand(click.Command):
    """Takes -30 for a beam's name, as a sweep of angles gives such names, and not for an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (param for param in self.params if isinstance(param, click.Option))
        take_values = {name for option in options if not option.is_flag for name in option.opts}
        marked = [
            NOT_AN_OPTION + arg if re.match(r"-[\d.]", arg) and before not in take_values else arg
            for before, arg in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, marked)


def beam_name(argument: str) -> str:
    return argument.removeprefix(NOT_AN_OPTION)


def show_bytes(data: bytes) -> str:
    """Return a text protocol's bytes as text, and a binary one's in hexadecimal."""
    if data and data[0] != 0 and TEXT_BYTES.issuperset(data):
        return data.decode().encode("unicode_escape").decode()
    return data.hex(" ")


def _tracer(context: click.Context, option: click.Parameter, on: bool) -> Callable[[str, bytes], None] | None:
    start_s = time.perf_counter()

    def trace(direction: str, data: bytes) -> None:
        click.echo(f"{time.perf_counter() - start_s:10.6f} {direction} {show_bytes(data)}", err=True)

    return trace if on else None


def print_sent(direction: str, data: bytes) -> None:
    if direction == ">":
        click.echo(show_bytes(data))


device_option = click.option(
    "--device",
    "address",
    metavar="ADDRESS",
    help="A serial port, pyserial URL, VISA resource or service URL, or sim. Overrides the design's.",
)
trace_option = click.option(
    "--trace", is_flag=True, callback=_tracer, help="Log all traffic, with times, to standard error."
)
dry_run_option = click.option("--dry-run", is_flag=True, help="Print what would be sent, and open no port.")
analyzer_option = click.option(
    "--analyzer",
    "analyzer_address",
    metavar="ADDRESS",
    help="The analyzer's address, instead of the design's.",
)
angle_option = click.option(
    "--probe-angle", type=float, metavar="DEGREES", help="Where the probe stands, instead of the design's."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def show_notices(state: BenchState) -> None:
    for notice in state.notices:
        warn(printable(notice))


def describe_held(state: BenchState) -> str:
    count = sum(figure is not None for figure in state.live["null_figures"]) if state.live else 0
    nulls = f", with {count} live null{'s' * (count > 1)}" if count else ""
    if (beam := state.beam or state.adapted_from) is not None:
        return printable(beam) + nulls
    if state.shape is not None:
        return f"a live shape{nulls}"
    if state.steered is not None:
        angle_deg, elevation_deg = state.steered
        elevation = f", elevation {elevation_deg:g}°" if elevation_deg else ""
        focus = "" if state.distance is None else f", at {state.distance:.4g} wavelengths"
        return f"steered to {angle_deg:g}°{elevation}{focus}{nulls}"
    return "unknown" if state.codes is None else "none of the table's"


def describe_live(state: BenchState) -> list[str]:
    """Return a line for each of the room's nulls, and one for the limits that the codes held now miss."""
    live, lines = state.live, []
    for index, keys in enumerate(state.nulls):
        name, result = live and live["null_figures"][index], "not applied"
        if live and name:
            depth_db = live["figures"][name]
            result = "undefined" if depth_db is None else f"{depth_db:.1f} dB"
            if name in live["likely"]:
                result += ", likely {:.1f} to {:.1f} dB".format(*live["likely"][name])
        written = ", ".join(f"{key} = {value}" for key, value in keys.items())
        lines.append(printable(f"Null {index + 1}:  {result} ({written})"))
    return lines + ([f"Missed:  {', '.join(live['missed'])}"] if live and live["missed"] else [])


def describe_confirmed(state: BenchState) -> str:
    return f"{describe_held(state)} ({state.confidence}{', simulated' if state.simulated else ''})"
