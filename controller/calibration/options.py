"""The options that the commands which use an analyzer share."""

import click

analyzer_option = click.option(
    "--analyzer",
    "analyzer_address",
    metavar="ADDRESS",
    help="The analyzer's address, instead of the design's.",
)
angle_option = click.option(
    "--probe-angle", type=float, metavar="DEGREES", help="Where the probe stands, instead of the design's."
)
direct_device_option = click.option(
    "--device",
    "address",
    metavar="ADDRESS",
    help="A serial port, pyserial URL or VISA resource. Overrides the design's.",
)
