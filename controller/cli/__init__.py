"""The `beamctl` command: finds the subcommand, and turns errors into messages and exit statuses."""

import contextlib
import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
from pathlib import Path
from typing import NoReturn

import click

from controller.cli import commands
from controller.errors import BAD_INPUT, EXIT_BAD_INPUT, EXIT_DEVICE, DeviceError
from controller.files.streams import is_closed_pipe
from controller.notices import LOG

EXIT_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_COMMANDS_BY_TASK = {
    "Design beams": ("init", "synth", "report", "compare", "diff", "export"),
    "Switch beams": ("tui", "set", "status", "sweep", "serve"),
    "Connect a device": ("ports", "check", "sim"),
    "Calibrate and measure": ("demo", "states", "calibrate", "verify", "measure"),
}


class _ShowWarnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"Warning: {record.getMessage()}", err=True)


_SHOW_WARNINGS = _ShowWarnings()


class LazyGroup(click.Group):
    """Imports only the command that is run, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        width = max(map(len, names))
        others = [name for name in names if not any(name in task for task in _COMMANDS_BY_TASK.values())]
        for task, members in {**_COMMANDS_BY_TASK, "Other commands": others}.items():
            rows = [
                (name.ljust(width), command.get_short_help_str(limit=sys.maxsize))
                for name in members
                if (command := self.get_command(ctx, name))
            ]
            if rows:
                with formatter.section(task):
                    formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            return 0  # click would make it status 1, which here means a missed limit


@click.group(
    "beamctl",
    cls=LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  beamctl init array.toml\n  beamctl synth array.toml\n  beamctl tui array.toml",
)
@click.version_option(package_name="beamctl", message="beamctl %(version)s")
@click.pass_context
def cli(context: click.Context) -> None:
    """Find phase-only beams for a phased array, and switch them on its shifters.

    With no command, opens the terminal UI on a built-in example and the simulator.
    """
    if context.invoked_subcommand is None:
        from controller.cli.commands.tui import run_example

        run_example()


def run(arguments: list[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    LOG.addHandler(_SHOW_WARNINGS)
    try:
        status = cli.main(arguments, prog_name="beamctl", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return _fail("Interrupted.", EXIT_INTERRUPTED)
    except BAD_INPUT as error:
        return _fail(f"Error: {error}", EXIT_BAD_INPUT)
    except DeviceError as error:
        return _fail(f"Error: {error}", EXIT_DEVICE)
    except OSError as error:
        if is_closed_pipe(error):
            return 0
        return _fail(f"Error: {error.filename or 'output'}: {error.strerror or error}.", EXIT_BAD_INPUT)
    except MemoryError:
        return _fail("Error: out of memory. Use fewer elements or beams.", EXIT_BAD_INPUT)
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        click.echo(message, err=True)
    return status


def main() -> NoReturn:
    # Idle BLAS threads slow start-up, and the search brings its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A closed stream is None, as under pythonw.
    sys.stdout, sys.stderr = (stream or Path(os.devnull).open("w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects that live to the end; collecting among them slows a short command.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = run()
    gc.freeze()
    try:
        sys.stdout.flush()
    except OSError:
        os._exit(status)  # a normal exit would flush again, and complain
    if status == EXIT_INTERRUPTED:
        os._exit(status)  # a compiler thread can't be told to stop
    sys.exit(status)
