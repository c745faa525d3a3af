"""Times a native switch beside a bare round trip of the same bytes, and counts each driver's bytes."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyvisa
import serial
from soak import write_project

from controller.api import open_bench

ROUNDS, SWITCHES = 10, 200
BAUD, BITS_PER_BYTE = 115200, 10
DRIVERS = [  # label, [device], elements, bits
    ("native", "", 16, 6),
    ("native", "", 256, 6),
    ("text, a line an element", 'driver = "text"\nset_phase = "PH {element},{code}"', 16, 6),
    ("serprog, PE44820", 'driver = "serprog"\nchip = "pe44820"', 16, 8),
    ("serprog, MAPS-010164 chain", 'driver = "serprog"\nchip = "maps010164"', 16, 6),
    ("serprog, ADAR1000", 'driver = "serprog"\nchip = "adar1000"', 16, 7),
    (
        "serprog, ADAR1000 from beam memory",
        'driver = "serprog"\nchip = "adar1000"\nbeam_memory = true',
        16,
        7,
    ),
    ("phaser (runs over TCP)", 'driver = "phaser"', 8, 7),
]


@contextlib.contextmanager
def simulator(folder, *options):
    """Run it as users do, in a process of its own."""
    command = [sys.executable, "-m", "controller", "sim", Path(folder, "design.toml"), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def traffic_of_a_switch(project, address):
    """Return the bytes sent and received by a switch from one beam to another."""
    traffic = {">": bytearray(), "<": bytearray()}
    with open_bench(project, address, trace=lambda direction, data: traffic[direction].extend(data)) as bench:
        bench.switch("b0")
        for data in traffic.values():
            data.clear()
        bench.switch("b1")
        return bytes(traffic[">"]), bytes(traffic["<"])


def times_ms(action):
    times = []
    for index in range(SWITCHES):
        started = time.perf_counter()
        action(index)
        times.append(1000 * (time.perf_counter() - started))
    return times


def time_ours(project, address):
    with open_bench(project, address) as bench:
        return times_ms(lambda index: bench.switch("b1" if index % 2 else "b0"))


def time_pyserial(address, command, reply):
    def round_trip(index):
        port.write(command)
        assert port.read(len(reply)) == reply  # quicker than readline, which takes a byte at a time

    with serial.serial_for_url(address, timeout=5) as port:
        return times_ms(round_trip)


def time_pyvisa(address, command, reply):
    def round_trip(index):
        resource.write_raw(command)
        assert resource.read_raw() == reply

    with pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n") as resource:
        return times_ms(round_trip)


def compare(label, project, address, peer_name, time_peer):
    command, reply = traffic_of_a_switch(project, address)
    ours, peer = [], []
    for _ in range(ROUNDS):  # in turns, so that a busy moment falls on both
        ours += time_ours(project, address)
        peer += time_peer(address, command, reply)
    ours_ms, peer_ms = statistics.median(ours), statistics.median(peer)
    print(
        f"| {label} | {ours_ms:.3f} | {statistics.quantiles(ours, n=100)[98]:.3f} | {peer_name} "
        f"| {peer_ms:.3f} | {ours_ms / peer_ms:.2f} |",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        project = write_project(folder, "")
        print(
            "| Link | `Bench.switch`, median ms | 99th percentile | Bare round trip by | Median ms | Ratio |"
        )
        print("|---|---:|---:|---|---:|---:|")
        for suffix, options in [("", []), (", at 115200 baud", ["--fault", f"baud={BAUD}"])]:
            if sys.platform != "win32":
                with simulator(folder, "--pty", *options) as address:
                    compare(f"pty{suffix}", project, address, "pyserial", time_pyserial)
        with simulator(folder, "--tcp", "0") as address:
            compare("socket://", project, address, "pyserial", time_pyserial)
            resource = f"TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET"
            compare("VISA socket", project, resource, "PyVISA", time_pyvisa)

        print(f"\n| Driver | Elements | Bytes sent | Bytes received | ms at {BAUD} baud |")
        print("|---|---:|---:|---:|---:|")
        for label, keys, elements, bits in DRIVERS:
            project = write_project(folder, keys, elements, bits, beams=2, largest_steps=0)
            sent, received = map(len, traffic_of_a_switch(project, "sim"))
            wire_ms = 1000 * (sent + received) * BITS_PER_BYTE / BAUD
            print(f"| {label} | {elements} | {sent} | {received} | {wire_ms:.1f} |")


if __name__ == "__main__":
    main()
