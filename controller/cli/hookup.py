"""The options that say how a measuring command reaches its instruments, and its prompts."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import click

from controller.cli.options import analyzer_option, device_option, trace_option
from controller.errors import InputError

meter_option = click.option(
    "--meter-command",
    metavar="COMMAND",
    help="Stands in for the analyzer: for each line on its input, it prints a level in dB.",
)
_positioner_option = click.option(
    "--positioner",
    metavar="ADDRESS",
    help="The turntable's address, instead of the design's; or manual, to turn by hand.",
)


def ask(question: str) -> str:
    click.echo(question, nl=False, err=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer.endswith("\n") or not sys.stdin.isatty():
        click.echo(err=True)
    if not answer:
        raise InputError("Each prompt needs an answer, but the input ended. Use a terminal.")
    return answer


def hookup_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and hand them to the command as one `hookup`."""

    @functools.wraps(command)
    def with_hookup(**options: Any) -> None:
        from controller.measurement.instruments import Hookup

        names = ("address", "analyzer_address", "positioner", "meter_command", "trace")
        device, analyzer, positioner, meter, trace = (options.pop(name) for name in names)
        command(hookup=Hookup(device, analyzer, positioner, meter, trace, ask), **options)

    decorated: Callable[..., None] = with_hookup
    for option in (trace_option, _positioner_option, meter_option, analyzer_option, device_option):
        decorated = option(decorated)
    return decorated
