import os
from contextlib import ExitStack, closing
from pathlib import Path

import click

from controller.api import service_url
from controller.bench.feed import Listener
from controller.bench.interface import BenchState
from controller.bench.local import LocalBench
from controller.bench.port import Port, Trace
from controller.cli.console import FILE, design_argument, load_project, table_option
from controller.cli.options import device_option, trace_option
from controller.errors import InputError
from controller.files.text.decoding import read_text
from controller.files.text.json_lines import JsonLines
from controller.notices import warn
from controller.printable import printable
from controller.service.messages import DEFAULT_PORT, TOKEN_VARIABLE
from controller.service.switch_log import SwitchLog
from controller.stopping import on_stop_signal


@click.command(
    "serve",
    epilog="\b\nExample:\n  beamctl serve array.toml --device /dev/ttyUSB0\n"
    f"  beamctl set array.toml left --device http://127.0.0.1:{DEFAULT_PORT}",
)
@design_argument
@table_option
@device_option
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    metavar="PORT",
    help=f"{DEFAULT_PORT} unless given; 0 picks one.",
)
@click.option(
    "--host", default="127.0.0.1", metavar="IP", help="Where to listen. Beyond loopback, needs a token."
)
@click.option(
    "--token-file", type=FILE, metavar="FILE", help=f"Take the token from here, not {TOKEN_VARIABLE}."
)
@click.option(
    "--allow-host", multiple=True, metavar="NAME", help="Another name that clients call this machine."
)
@click.option("--log", "log_path", type=FILE, metavar="FILE", help="Append each switch, as JSON lines.")
@click.option("--wait", is_flag=True, help="Start even if the device is absent, and keep trying.")
@trace_option
def command(
    design_path: Path,
    table_path: Path | None,
    address: str | None,
    port: int,
    host: str,
    token_file: Path | None,
    allow_host: tuple[str, ...],
    log_path: Path | None,
    wait: bool,
    trace: Trace | None,
) -> None:
    """Own the device, and share it over HTTP until stopped.

    The first line of output is the URL, which other commands take as --device.
    """
    from controller.service.access import Access
    from controller.service.server import Service, listen

    token = (
        read_text(token_file).strip() if token_file else os.environ.get(TOKEN_VARIABLE, "").strip() or None
    )
    access = Access(host, token, allow_host)
    project = load_project(design_path, table_path)
    inputs = [design_path, table_path, token_file, *project.source.files]
    if service_url(project, address):
        raise InputError("The address is a service's URL. Give the device's own with --device, or use sim.")
    with ExitStack() as stack:
        device = stack.enter_context(closing(Port(project.source, address, trace)))
        listener = stack.enter_context(listen(access, port))
        log = (
            None if log_path is None else SwitchLog(stack.enter_context(closing(JsonLines(log_path, inputs))))
        )
        bench = stack.enter_context(LocalBench(project, device, log.record if log else None))
        if log is not None:
            bench.subscribe(log.note_state)
        if not wait:
            bench.refresh()
        bench.subscribe(_reporter(bench.state))
        bench.watch()
        service = Service(bench, access, listener)
        with on_stop_signal(service.stop):
            click.echo(service.url)
            service.serve_until_stopped()


def _reporter(first: BenchState) -> Listener:
    """Return a listener that tells the operator of each notice, and of each loss and return of the link."""
    link, told = first.link, set[str]()

    def report(state: BenchState) -> None:
        nonlocal link
        if state.link != link:
            click.echo(printable(f"Link {state.link}: {state.error or state.device}"), err=True)
        link = state.link
        for notice in state.notices:
            if notice not in told:
                told.add(notice)
                warn(printable(notice))

    report(first)
    return report
