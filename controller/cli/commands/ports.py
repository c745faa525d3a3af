import json
from dataclasses import asdict

import click

from controller.cli.options import json_option
from controller.printable import printable
from drivers.transports import list_ports


@click.command("ports", epilog="\b\nExample:\n  beamctl ports")
@json_option
def command(as_json: bool) -> None:
    """List this machine's serial ports. Opens none, and scans no network.

    A usb:// address finds its adapter again when port numbers change.
    """
    ports = list_ports()
    if as_json:
        click.echo(json.dumps([asdict(port) for port in ports]))
        return
    if not ports:
        click.echo("No serial ports. Plug in the device; or, with no hardware, use --device sim.", err=True)
    width = max((len(port.device) for port in ports), default=0)
    for port in ports:
        click.echo(printable(f"{port.device:{width}}  {port.description}  {port.usb_address or ''}".rstrip()))
