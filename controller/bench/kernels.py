"""Gets the search's kernels ready in the background, once in each process."""

import atexit
import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

LOADING_S = 5.0  # the process must not end while a library is half loaded

_ready, _ending = threading.Event(), threading.Event()
_begun = threading.Lock()


def begin() -> None:
    if _begun.acquire(blocking=False):
        threading.Thread(target=_prepare, name="beamctl-kernels", daemon=True).start()
        atexit.register(_end)


def are_ready(wait_s: float) -> bool:
    begin()
    return _ready.wait(wait_s)


def when_ready(action: Callable[[], None]) -> None:
    """Act once the kernels are loaded, if anything has them loaded."""

    def wait_and_act() -> None:
        _ready.wait()
        action()

    threading.Thread(target=wait_and_act, name="beamctl-after-kernels", daemon=True).start()


def _prepare() -> None:
    try:
        with contextlib.suppress(Exception):  # the first search meets the same fault, and reports it
            from synth.search import adapt

            if not _are_kept():
                _compile_aside()
            if not _ending.is_set():
                adapt.prepare()
    finally:
        _ready.set()


def _are_kept() -> bool:
    from synth.search.kernels.anneal import anneal

    folder = anneal.stats.cache_path  # type: ignore[attr-defined]
    # Where no folder can be written, another process has no way to hand them over.
    return folder is None or any(Path(folder).glob(f"*.{anneal.__qualname__}-*.nbi"))


def _compile_aside() -> None:
    """Fill the kernels' cache from another process. Here, the compiler would hold up switches and keys."""
    # With -P and our own path, a `sim` or `drivers` folder in the working directory hides nothing.
    with subprocess.Popen(
        [sys.executable, "-P", "-c", "from synth.search.adapt import prepare; prepare()"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    ) as child:
        while child.poll() is None:
            if _ending.wait(0.05):
                child.kill()


def _end() -> None:
    _ending.set()
    _ready.wait(LOADING_S)
