"""`beamctl demo`: what calibration buys, shown on the simulator."""

import click

from controller.cli.console import load_source, progress_bar
from controller.notices import warn


@click.command("demo", epilog="\b\nExample:\n  beamctl demo --seed 3")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seeds the hidden errors.")
def command(seed: int) -> None:
    """Show an array with hidden errors before and after calibration. Needs no hardware.

    A simulated device and network analyzer are served on loopback, and reached through VISA.
    """
    from controller.examples import example_path
    from controller.simulation.demo import Stage, run_loop
    from sim.true_array import HiddenErrors

    def show(title: str, stage: Stage) -> None:
        click.echo(f"\n{title}\n  {'sidelobes, dB':<14}{'limit':>8}{'predicted':>11}{'true':>8}")
        for beam in source.design.beams:
            predicted, true = (
                reports[beam.name].value("sidelobe_db") for reports in (stage.predicted, stage.true)
            )
            click.echo(f"  {beam.name:<14}{beam.limits['sidelobe_db']:8.1f}{predicted:11.1f}{true:8.1f}")

    source, errors = load_source(example_path("bench16")), HiddenErrors(seed)
    click.echo(
        f"A simulated line of {source.design.layout.elements} elements hides these errors:\n"
        f"  in each channel  up to {errors.cable_deg:g}° and {errors.channel_db:g} dB\n"
        f"  in each state    {errors.state_rms_deg:g}° and {errors.state_rms_db:g} dB RMS\n"
        f"  in each reading  noise {-errors.noise_db:g} dB below one element's signal"
    )
    with progress_bar() as progress:
        outcome = run_loop(source, errors, warn, progress)
    show("Before: beams found for ideal shifters", outcome.before)
    click.echo(f"\nCalibrated over the air with {outcome.readings} readings.")
    show("After: beams found for the measured states", outcome.after)
