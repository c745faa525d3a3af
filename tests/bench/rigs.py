"""Small designs with tables written by hand, and ways to run and call a service."""

import contextlib
import http.client
import json
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from controller import load_project, open_bench
from controller.service.access import Access
from controller.service.server import Service, listen
from tests.support import BEAMCTL, ROOT

WAIT_S = 60
# Four elements half a wavelength apart, on 4 bits that lead: 90 degrees between neighbours steers by 30.
BEAMS = {"ahead": (0, 0, 0, 0), "right": (0, 12, 8, 4), "left": (0, 4, 8, 12)}
TAPER = (0.5, 1.0, 1.0, 0.5)


@dataclass
class Files:
    design: Path
    table: Path

    def load(self):
        return load_project(self.design, self.table)

    def command(self, name, *more):
        return [name, str(self.design), "--table", str(self.table), *map(str, more)]


def write_files(folder, device="", *, beams=BEAMS, amplitudes=TAPER, shifter="bits = 4", name="array"):
    elements = len(amplitudes)
    text = f'[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n'
    text += f"[shifter]\n{shifter}\n[device]\n{device}\n"
    text += "".join(f'[beams.{json.dumps(beam)}]\nshape = "pencil"\nangle = 0\n' for beam in beams)
    table = {
        "positions": [[(n - (elements - 1) / 2) / 2, 0, 0] for n in range(elements)],
        "amplitudes": amplitudes,
        "beams": {beam: {"codes": codes} for beam, codes in beams.items()},
    }
    files = Files(folder / f"{name}.toml", folder / f"{name}.json")
    files.design.write_text(text)
    files.table.write_text(json.dumps(table))
    return files


def wait_for(condition):
    deadline = time.monotonic() + WAIT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def record_latches(simulator):
    latches = []
    simulator.device.on_latch = latches.append
    return latches


@contextlib.contextmanager
def started(arguments, **options):
    """Run a command in a process of its own. Yield the process and its first line."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*BEAMCTL, *map(str, arguments)], cwd=ROOT, text=True, **pipes, **options
    ) as process:
        try:
            line = process.stdout.readline().strip()
            assert line, process.stderr.read()
            yield process, line
        finally:
            process.kill()


@contextlib.contextmanager
def serving(project, address, access=None, port=0):
    """Run a service in this process, always on loopback, and yield its URL."""
    with open_bench(project, address) as bench, listen(Access(), port) as listener:
        bench.watch()
        service = Service(bench, access or Access(), listener)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=service.serve_until_stopped)
        thread.start()
        try:
            yield url
        finally:
            service.stop()
            thread.join()


def connect(url):
    return contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=WAIT_S))


def call(url, method, path, body=None, headers=None):
    with connect(url) as connection:
        data = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, path, data, headers or {})
        response = connection.getresponse()
        return response.status, json.loads(response.read())


@contextlib.contextmanager
def events(url):
    with connect(url) as connection:
        connection.request("GET", "/events")
        response = connection.getresponse()
        assert response.headers.get_content_type() == "text/event-stream"
        yield (json.loads(line[5:]) for line in response if line.startswith(b"data:"))
