"""Switches beams through a faulty link to each kind of device, and checks every claim against the device."""

import contextlib
import json
import random
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from controller.api import load_project, make_bench
from controller.bench.simulator import simulated_device
from controller.errors import DeviceError
from controller.service.access import Access
from controller.service.server import Service, listen
from sim.faults import Faults
from sim.server import Server

ELEMENTS, BITS, BEAMS = 16, 6, 12
CLIENTS = 8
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


@dataclass(frozen=True)
class Target:
    """A device, and the faults that its protocol can detect. No driver can know of the others."""

    keys: str
    bits: int
    messages: int  # about how many replies a switch takes; the chances of faults are shared among them
    sees_damaged_commands: bool = False
    sees_power_loss: bool = True  # when it is only asked, and not written to
    elements: int = 8


VOLTS = "voltage_limits = [0, 5]\ndac_volts = [0, 5]"
ADAR, MEMORY = 'chip = "adar1000"', "\nbeam_memory = true"
IIOD = 'driver = "iiod"\nchips = ["one", "two"]\nstartup = [["bias_current_rx", 85]]'
TEXT = 'driver = "text"\nboot_s = 0\n'
NATIVE = Target("boot_s = 1", BITS, 1, sees_damaged_commands=True, elements=ELEMENTS)
TARGETS = {
    "text, packed": Target(TEXT + 'set_phases = "!{packed:012X}"\nget_phases = "?"\nack = "#OK"', 6, 1, True),
    "text, bit string": Target(
        TEXT + 'set_phases = "01{bits}"\nterminator = ""\nack = "a"', 6, 1, False, False
    ),
    "serprog, ADAR1000": Target(f'driver = "serprog"\nboot_s = 0\n{ADAR}', 7, 40),
    "serprog, beam memory": Target(f'driver = "serprog"\nboot_s = 0\n{ADAR}{MEMORY}', 7, 40),
    "spidev, ADAR1000": Target(f'driver = "spidev"\n{ADAR}', 7, 40),
    "spidev, beam memory": Target(f'driver = "spidev"\n{ADAR}{MEMORY}', 7, 40),
    "spidev, PE44820": Target('driver = "spidev"\nchip = "pe44820"', 8, 4, False, False),
    "spidev, DAC": Target(
        f'driver = "spidev"\nchip = "dac"\ndac_word = "0aaa{12 * "d"}"\n{VOLTS}', 4, 4, False, False
    ),
    "i2c, MCP4725": Target(f'driver = "i2c"\nchip = "mcp4725"\n{VOLTS}', 4, 8),
    "iiod": Target(IIOD, 7, 20),
    "iiod, beam memory": Target(IIOD + MEMORY, 7, 40),
}


@dataclass
class Tally:
    switches: int = 0
    claims: int = 0  # states that named a beam
    false_claims: int = 0
    adapted: int = 0  # claims of a beam with live nulls
    errors: int = 0  # calls that raised DeviceError
    unrecovered: int = 0
    longest_call_s: float = 0.0


def write_project(folder, device_keys, elements=ELEMENTS, bits=BITS, beams=BEAMS, largest_steps=20):
    """Return a project with random codes, since what they radiate is beside the point."""
    stream = random.Random(0)
    design = f'[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n[shifter]\nbits = {bits}\n'
    if "dac_volts" in device_keys:
        rows = (f"{code},{360 * code / 2**bits},0,{5 * code / 2**bits}\n" for code in range(2**bits))
        Path(folder, "states.csv").write_text("code,phase_deg,gain_db,setting\n" + "".join(rows))
        design += 'states = "states.csv"\n'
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


def suited(faults, target):
    """Return the faults of the link to a device.

    Only a native one confirms a switch in its very last reply, so the others lose power between calls. They
    do so quietly: noise would give it away.
    """
    if target is NATIVE:
        return faults
    chances = {
        name: getattr(faults, name) / target.messages
        for name in ("drop", "corrupt", "split", "late", "disconnect")
    }
    damage = faults.corrupt_command * target.sees_damaged_commands
    return replace(faults, **chances, corrupt_command=damage, power_cycle=0, boot_noise=0)


def soak(folder, carrier, switches, faults, target=NATIVE):
    project = write_project(folder, f"timeout_s = 0.03\n{target.keys}", target.elements, target.bits)
    device, tally, stream = simulated_device(project.source), Tally(), random.Random(faults.seed)

    def judge(state):
        if state.beam is not None:
            held = device.outputs
            gain_error = max(abs(held.gains - project.table.amplitudes)) if state.sets_amplitudes else 0
            tolerance = 1e-9 if target is NATIVE else 0.01  # half of the ADAR1000's widest step
            tally.claims += 1
            tally.false_claims += (
                held.codes != tuple(project.table.codes[state.beam]) or gain_error > tolerance
            )

    def attempt(call, *arguments):
        can_notice = target.sees_power_loss or call == bench.switch
        if target is not NATIVE and can_notice and stream.random() < faults.power_cycle:
            server.power_cycle()
        started = time.monotonic()
        try:
            call(*arguments)
        except DeviceError:
            tally.errors += 1
            time.sleep(0.01)
        tally.longest_call_s = max(tally.longest_call_s, time.monotonic() - started)
        judge(bench.state)

    with (
        Server(device, suited(faults, target)) as server,
        make_bench(project, _serve(server, carrier)) as bench,
    ):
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


def soak_with_nulls(folder, requests, faults):
    """Have eight clients of a service switch, steer, and set and clear nulls, all at once."""
    project = write_project(folder, f"timeout_s = 0.03\n{NATIVE.keys}")
    device, tally, counting = simulated_device(project.source), Tally(), threading.Lock()
    own = {name: tuple(codes.tolist()) for name, codes in project.table.codes.items()}

    def judge(state, held_codes=None):
        """A client hears of a state later, when the device may have moved on. The owner hears at once."""
        is_false = held_codes is not None and state.codes not in (None, held_codes)
        is_false |= state.beam is not None and state.codes != own[state.beam]
        is_false |= state.adapted_from is not None and state.codes == own[state.adapted_from]
        with counting:
            tally.claims += (state.beam or state.adapted_from) is not None
            tally.adapted += state.adapted_from is not None
            tally.false_claims += is_false and (state.beam or state.adapted_from) is not None

    def be_client(number):
        stream = random.Random(faults.seed * CLIENTS + number)
        with make_bench(project, service.url, watch=True) as bench:
            bench.subscribe(judge)
            for _ in range(requests // CLIENTS):
                angle_deg, beam = stream.choice([-50, -30, 30, 50]), f"b{stream.randrange(BEAMS)}"
                nulls = [{"span": [angle_deg, angle_deg + 1], "depth_db": -30}]
                calls = [
                    (bench.switch, beam),
                    (bench.set_nulls, nulls),
                    (bench.set_nulls, []),
                    (bench.steer, 5),
                ]
                ((call, argument),) = stream.choices(calls, [6, 2, 1, 1])
                started, has_failed = time.monotonic(), False
                try:
                    judge(call(argument))
                except DeviceError:
                    has_failed = True
                    time.sleep(0.01)
                with counting:
                    tally.switches += 1
                    tally.errors += has_failed
                    tally.longest_call_s = max(tally.longest_call_s, time.monotonic() - started)

    with (
        Server(device, faults) as server,
        make_bench(project, server.serve_tcp(0), watch=True) as owner,
        listen(Access(), 0) as listener,
        ThreadPoolExecutor(CLIENTS + 1) as threads,
    ):
        with contextlib.suppress(DeviceError):
            owner.shape({"shape": "pencil", "angle": 0})  # waits for the kernels
        owner.subscribe(lambda state: judge(state, device.outputs.codes))
        service = Service(owner, Access(), listener)
        served = threads.submit(service.serve_until_stopped)
        try:
            list(threads.map(be_client, range(CLIENTS)))
        finally:
            service.stop()
            served.result()
        deadline = time.monotonic() + RECOVERY_S
        while owner.state.beam != "b0" and time.monotonic() < deadline:
            with contextlib.suppress(DeviceError):
                owner.set_nulls([])
                owner.switch("b0")
        tally.unrecovered = int(time.monotonic() >= deadline)
    return tally


def _serve(server, carrier):
    if carrier == "pty":
        return server.serve_pty()
    url = server.serve_tcp(0)
    return url if carrier == "tcp" else f"TCPIP::127.0.0.1::{url.rpartition(':')[2]}::SOCKET"


def main():
    serial = "tcp" if sys.platform == "win32" else "pty"
    runs = [("native", NATIVE, serial, 10_000, None), ("native", NATIVE, "visa", 2_000, None)]
    runs += [("native, table too large", NATIVE, "tcp", 2_000, BEAMS - 1)]
    runs += [("native, live nulls from eight clients", None, "service", 4_000, None)]
    runs += [(name, it, "tcp" if "iiod" in name else serial, 1_000, None) for name, it in TARGETS.items()]
    print("| Device | Link | Switches | Beams named | Named falsely | Errors | Unrecovered | Longest call |")
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    failed = False
    for seed, (name, target, carrier, switches, capacity) in enumerate(runs):
        with tempfile.TemporaryDirectory() as folder:
            faults = replace(FAULTS, seed=seed, capacity=capacity)
            if target is None:
                tally = soak_with_nulls(folder, switches, faults)
            else:
                tally = soak(folder, carrier, switches, faults, target)
        print(
            f"| {name} | {carrier} | {tally.switches} | {tally.claims} "
            f"| {tally.false_claims} | {tally.errors} | {tally.unrecovered} | {tally.longest_call_s:.2f} s |",
            flush=True,
        )
        failed |= bool(tally.false_claims or tally.unrecovered)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
