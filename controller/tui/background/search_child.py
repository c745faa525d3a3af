"""The process that searches for the UI. It reads one pickled Source, and writes pickled news."""

import os
import pickle
import signal
import sys
import threading
from typing import BinaryIO

NICENESS = 15


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(NICENESS)
    # Stray prints must not get in among the news.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as news:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        _search(news)
    os._exit(0)


def _search(news: BinaryIO) -> None:
    from controller.project import make_project
    from controller.tui.background.failures import explain

    lock = threading.Lock()

    def tell(*message: object) -> None:
        with lock:
            pickle.dump(message, news)
            news.flush()

    source = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        project = make_project(source, progress=lambda activity, share: tell("progress", activity, share))
        tell("table", project.table, project.report)
    except Exception as error:
        tell("error", f"{source.path}: {explain(error)}")


def _end_with_parent() -> None:
    """The pipe closes however the UI ends, even if it is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
