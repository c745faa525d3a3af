"""What the service adds to a switch, and how it bears eight clients at once."""

import contextlib
import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from controller import Bench, BenchState, DeviceError, Project, load_project, open_bench

BEAMS = 8
CLIENTS = 8


def write_project(folder: Path, elements: int) -> tuple[Path, Path]:
    """Write a design, and a table of random codes: the pattern does not matter to the service."""
    random = np.random.default_rng(0)
    design, table = folder / "array.toml", folder / "array.json"
    text = f'[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n[shifter]\nbits = 6\n'
    design.write_text(text + "".join(f'[beams.b{n}]\nshape = "pencil"\nangle = 0\n' for n in range(BEAMS)))
    content = {
        "positions": [[(n - (elements - 1) / 2) / 2, 0, 0] for n in range(elements)],
        "amplitudes": [1.0, *random.uniform(0.2, 1, elements - 1).tolist()],
        "beams": {f"b{n}": {"codes": random.integers(64, size=elements).tolist()} for n in range(BEAMS)},
    }
    table.write_text(json.dumps(content))
    return design, table


@contextlib.contextmanager
def running(*arguments: object) -> Iterator[tuple[int, str]]:
    """Run a command until the block ends, and yield its process id and its first line."""
    command = [sys.executable, "-m", "controller", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.pid, process.stdout.readline().strip()
        finally:
            process.terminate()


def switch_times_ms(folder: Path, elements: int, switches: int = 2000) -> list[list[float]]:
    """Time switches made directly and through the service, in alternating blocks, on two simulators."""
    design, table = write_project(folder, elements)
    project = load_project(design, table)
    with (
        running("sim", design, "--tcp", 0) as (_, near),
        running("sim", design, "--tcp", 0) as (_, far),
        running("serve", design, "--table", table, "--device", far, "--port", 0) as (_, url),
        open_bench(project, near) as direct,
        open_bench(project, url) as served,
    ):
        times_ms: list[list[float]] = [[], []]
        for _ in range(switches // 100):
            for bench, record in zip((direct, served), times_ms, strict=True):
                record += [timed_ms(bench, f"b{n % BEAMS}") for n in range(100)]
    return times_ms


def timed_ms(bench: Bench, beam: str) -> float:
    start = time.perf_counter()
    bench.switch(beam)
    return (time.perf_counter() - start) * 1000


@dataclass
class Load:
    confirmed: int
    failed: int
    torn: int  # replies, events and latched states that are not one whole beam
    checked: int
    seconds: float
    resident_mb: list[float | None]  # after each fifth of the switches


def bear_load(folder: Path, switches: int) -> Load:
    """Have the clients switch at once, while one more follows the events and another never reads them."""
    design, table = write_project(folder, 16)
    project, log = load_project(design, table), folder / "latched.jsonl"
    codes = {name: tuple(beam.tolist()) for name, beam in project.table.codes.items()}
    heard: list[BenchState] = []
    replies: list[tuple[str, BenchState | None]] = []
    resident_mb = []
    with (
        running("sim", design, "--tcp", 0, "--log", log) as (_, address),
        running("serve", design, "--table", table, "--device", address, "--port", 0) as (pid, url),
        open_bench(project, url, watch=True) as follower,
        stalled_stream(url),
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        follower.switch("b0")
        loading_lines = len(log.read_text().splitlines())
        follower.subscribe(heard.append)
        start = time.perf_counter()
        for _ in range(5):
            share = switches // 5 // CLIENTS
            for made in clients.map(lambda n, share=share: be_client(project, url, n, share), range(CLIENTS)):
                replies += made
            resident_mb.append(resident_memory_mb(pid))
        seconds = time.perf_counter() - start
        last = follower.refresh()
    latched = [tuple(json.loads(line)["codes"]) for line in log.read_text().splitlines()[loading_lines:]]
    whole = [(state.beam, state.codes) == (name, codes[name]) for name, state in replies if state]
    confirmed = len(whole)
    whole += [state.codes == codes.get(state.beam or "") for state in heard]
    whole += [held in codes.values() for held in latched] + [latched[-1] == last.codes]
    return Load(confirmed, len(replies) - confirmed, whole.count(False), len(whole), seconds, resident_mb)


def be_client(project: Project, url: str, number: int, switches: int) -> list[tuple[str, BenchState | None]]:
    replies: list[tuple[str, BenchState | None]] = []
    with open_bench(project, url) as bench:
        for step in range(switches):
            name = f"b{(number + step) % BEAMS}"
            try:
                replies.append((name, bench.switch(name)))
            except DeviceError:
                replies.append((name, None))
    return replies


def stalled_stream(url: str) -> socket.socket:
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.connect(("127.0.0.1", urlsplit(url).port))
    client.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    return client


def resident_memory_mb(pid: int) -> float | None:
    """Return None on systems other than Linux."""
    status = Path(f"/proc/{pid}/status")
    return int(status.read_text().split("VmRSS:")[1].split()[0]) / 1024 if status.exists() else None


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        print(
            "| Elements | Direct, median | Served, median | Added (target 2 ms) | Served, 99th percentile |"
        )
        print("|---|---|---|---|---|")
        for elements in (16, 256):
            direct, served = switch_times_ms(Path(name), elements)
            near, far = statistics.median(direct), statistics.median(served)
            cells = [f"{ms:.2f} ms" for ms in (near, far, far - near, np.percentile(served, 99))]
            print(f"| {elements} | {' | '.join(cells)} |")
        load = bear_load(Path(name), 10_000)
    memory = ", ".join("?" if mb is None else f"{mb:.1f}" for mb in load.resident_mb)
    print("\n| Clients | Confirmed | Failed | Torn states | Switches a second | Memory after each fifth |")
    print("|---|---|---|---|---|---|")
    cells = [CLIENTS, load.confirmed, load.failed, f"{load.torn} of {load.checked}"]
    print(f"| {' | '.join(map(str, cells))} | {load.confirmed / load.seconds:.0f} | {memory} MB |")


if __name__ == "__main__":
    main()
