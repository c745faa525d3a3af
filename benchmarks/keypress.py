"""From a key press in a real terminal to the command's arrival on a serial port, beside a bare script."""

import contextlib
import os
import pty
import queue
import random
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from controller import load_project
from controller.bench.simulator import simulated_device
from sim.server import Server

PRESSES = 200
GAP_S = (0.02, 0.06)  # about as fast as a held key repeats, so that many presses find the UI drawing
ROWS_AND_COLUMNS = (50, 160)
DIGITS = [b"1", b"2", b"3", b"4"]
ARROWS = [b"\x1b[C"] * 20 + [b"\x1b[D"] * 20
PROGRESS_BAR = "░".encode()

BARE_SCRIPT = """
import os, sys, tty, serial
port = serial.Serial(sys.argv[1])
commands = [bytes.fromhex(command) for command in sys.argv[2:]]
tty.setraw(0)
print("link up", flush=True)
while (key := os.read(0, 1)) != b"q":
    port.write(commands[int(key) - 1])
    port.readline()
"""

# No table meets this beam, so its search lasts as long as it is allowed to.
ENDLESS_SEARCH = """
[beams.impossible]
shape = "flat-top"
cover = [-20, 20]
main_lobe = [-21, 21]
ripple_db = 0.1
sidelobe_db = -50
[search]
effort = 100
"""


def design_text(elements: int) -> str:
    text = f'[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n[shifter]\nbits = 6\n'
    text += '[amplitudes]\ntaper = "uniform"\n'
    return text + "".join(f'[beams.b{n}]\nshape = "pencil"\nangle = {10 * n - 15}\n' for n in range(4))


class Wire:
    """Stands before a simulated device, and notes when the bytes that changed its outputs arrived."""

    def __init__(self, design: Path) -> None:
        self.device = simulated_device(load_project(design).source)
        self.arrivals: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def receive(self, data: bytes) -> list[bytes]:
        arrived_s, before = time.perf_counter(), self.device.outputs
        replies = self.device.receive(data)
        if self.device.outputs != before:
            self.arrivals.put((arrived_s, data))
        return replies


class Terminal:
    def __init__(self, keyboard: int) -> None:
        self.keyboard, self.screen = keyboard, bytearray()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        with contextlib.suppress(OSError):
            while data := os.read(self.keyboard, 1 << 16):
                self.screen += data

    def wait_for(self, text: bytes) -> None:
        deadline_s = time.monotonic() + 120
        while text not in self.screen:
            if time.monotonic() > deadline_s:
                raise SystemExit(f"The terminal never showed {text.decode()!r}.")
            time.sleep(0.05)
        self.screen.clear()


@contextlib.contextmanager
def in_terminal(*arguments: object) -> Iterator[Terminal]:
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, ROWS_AND_COLUMNS)
    environment = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")}
    environment |= {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            terminal = Terminal(ours)
            terminal.wait_for(b"link up")
            yield terminal
            os.write(ours, b"q")
            process.wait(10)
        finally:
            process.kill()
    os.close(ours)


def press(terminal: Terminal, wire: Wire, keys: Sequence[bytes], count: int) -> list[tuple[float, bytes]]:
    """Return, for each press, the milliseconds until its command arrived, and that command."""
    gaps, results = random.Random(0), []
    for number in range(count):
        time.sleep(gaps.uniform(*GAP_S))
        while not wire.arrivals.empty():
            wire.arrivals.get()
        pressed_s = time.perf_counter()
        os.write(terminal.keyboard, keys[number % len(keys)])
        arrived_s, command = wire.arrivals.get(timeout=10)
        results.append(((arrived_s - pressed_s) * 1000, command))
    return results


def print_row(elements: int, what: str, results: list[tuple[float, bytes]]) -> None:
    figures = np.percentile([delay_ms for delay_ms, _ in results], [50, 99, 100])
    print(f"| {elements} | {what} | {' | '.join(f'{ms:.1f} ms' for ms in figures)} |", flush=True)


def measure(folder: Path, elements: int) -> None:
    design = folder / f"line{elements}.toml"
    design.write_text(design_text(elements))
    wire = Wire(design)
    with Server(wire) as server:
        address = server.serve_pty()
        with in_terminal("-m", "controller", "tui", design, "--device", address) as terminal:
            os.write(terminal.keyboard, DIGITS[-1])  # the first switch also loads the table
            terminal.wait_for(b"ACTIVE")
            switches = press(terminal, wire, DIGITS, PRESSES)
            print_row(elements, "UI, switch", switches)
            print_row(elements, "UI, steer", press(terminal, wire, ARROWS, PRESSES))
            design.write_text(design_text(elements) + ENDLESS_SEARCH)
            terminal.wait_for(PROGRESS_BAR)
            time.sleep(3)
            print_row(elements, "UI, switch during synthesis", press(terminal, wire, DIGITS, PRESSES))
            print_row(elements, "UI, steer during synthesis", press(terminal, wire, ARROWS, PRESSES))
            if b"new table is ready" in terminal.screen or b"Nothing was changed" in terminal.screen:
                raise SystemExit("The search ended too soon for the rows above to count.")
        commands = [command.hex() for _, command in switches[: len(DIGITS)]]
        with in_terminal("-c", BARE_SCRIPT, address, *commands) as terminal:
            print_row(elements, "Bare pyserial script, switch", press(terminal, wire, DIGITS, PRESSES))


def main() -> None:
    print("| Elements | Key press to wire (target 20 ms) | Median | 99th percentile | Worst |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        os.environ["BEAMCTL_CACHE_DIR"] = name
        for elements in (16, 256):
            measure(Path(name), elements)


if __name__ == "__main__":
    main()
