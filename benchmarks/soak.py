"""Switches beams 10,000 times through a faulty native link, and checks every claim against the device."""

import json
import random
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

from controller.api import load_project, make_bench
from controller.bench.simulator import simulated_device
from controller.errors import DeviceError
from sim.faults import Faults
from sim.server import Server

ELEMENTS, BITS, BEAMS = 16, 6, 12
RECOVERY_S = 30  # a switch that has not succeeded by then counts as never recovered
FAULTS = Faults(
    boot_noise=20,
    drop=0.01,
    corrupt=0.01,
    corrupt_command=0.01,
    split=0.05,
    late=0.01,
    late_s=0.08,
    disconnect=0.005,
    disconnect_s=0.02,
    power_cycle=0.01,
)


@dataclass
class Tally:
    switches: int = 0
    claims: int = 0  # states that named a beam
    false_claims: int = 0
    errors: int = 0  # calls that raised DeviceError
    unrecovered: int = 0
    longest_call_s: float = 0.0


def write_project(folder, device_keys, elements=ELEMENTS, bits=BITS, beams=BEAMS, largest_steps=20):
    """Return a project with random codes, since what they radiate is beside the point."""
    stream = random.Random(0)
    design = f'[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n[shifter]\nbits = {bits}\n'
    design += f"[amplitudes]\nstep_db = 0.5\n[device]\n{device_keys}\n"
    design += "".join(f'[beams.b{beam}]\nshape = "pencil"\nangle = {beam}\n' for beam in range(beams))
    steps = [0, *(stream.randint(0, largest_steps) for _ in range(elements - 1))]
    table = {
        "positions": [[(element - (elements - 1) / 2) / 2, 0, 0] for element in range(elements)],
        "amplitudes": [10 ** (-0.5 * step / 20) for step in steps],
        "beams": {f"b{b}": {"codes": [stream.getrandbits(bits) for _ in steps]} for b in range(beams)},
    }
    Path(folder, "design.toml").write_text(design)
    Path(folder, "table.json").write_text(json.dumps(table))
    return load_project(Path(folder, "design.toml"), Path(folder, "table.json"))


def soak(folder, carrier, switches, faults):
    project = write_project(folder, "timeout_s = 0.03\nboot_s = 1")
    device, tally, stream = simulated_device(project.source), Tally(), random.Random(faults.seed)

    def judge(state):
        if state.beam is not None:
            held = device.outputs
            gain_error = max(abs(held.gains - project.table.amplitudes))
            tally.claims += 1
            tally.false_claims += held.codes != tuple(project.table.codes[state.beam]) or gain_error > 1e-9

    def attempt(call, *arguments):
        started = time.monotonic()
        try:
            call(*arguments)
        except DeviceError:
            tally.errors += 1
            time.sleep(0.01)
        tally.longest_call_s = max(tally.longest_call_s, time.monotonic() - started)
        judge(bench.state)

    with Server(device, faults) as server, make_bench(project, _serve(server, carrier)) as bench:
        for _ in range(switches):
            beam, deadline = f"b{stream.randrange(BEAMS)}", time.monotonic() + RECOVERY_S
            attempt(bench.switch, beam)
            while bench.state.beam != beam and time.monotonic() < deadline:
                attempt(bench.switch, beam)
            tally.switches += 1
            tally.unrecovered += bench.state.beam != beam
            if stream.random() < 0.1:
                attempt(bench.refresh)
    return tally


def _serve(server, carrier):
    if carrier == "pty":
        return server.serve_pty()
    url = server.serve_tcp(0)
    return url if carrier == "tcp" else f"TCPIP::127.0.0.1::{url.rpartition(':')[2]}::SOCKET"


def main():
    serial = "tcp" if sys.platform == "win32" else "pty"
    runs = [(serial, 10_000, None), ("visa", 2_000, None), ("tcp", 2_000, BEAMS - 1)]
    print("| Link | Table | Switches | Beams named | Named falsely | Errors | Unrecovered | Longest call |")
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    failed = False
    for seed, (carrier, switches, capacity) in enumerate(runs):
        with tempfile.TemporaryDirectory() as folder:
            tally = soak(folder, carrier, switches, replace(FAULTS, seed=seed, capacity=capacity))
        print(
            f"| {carrier} | {'too large' if capacity else 'stored'} | {tally.switches} | {tally.claims} "
            f"| {tally.false_claims} | {tally.errors} | {tally.unrecovered} | {tally.longest_call_s:.2f} s |",
            flush=True,
        )
        failed |= bool(tally.false_claims or tally.unrecovered)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
