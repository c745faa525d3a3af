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
    # The pipes move off the standard streams. Stray prints must not get in among the news, and on Windows
    # the loading of a DLL waits for ever behind a read of standard input.
    orders, news = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    _search(orders, news)
    os._exit(0)


def _search(orders: BinaryIO, news: BinaryIO) -> None:
    from controller.project import make_project
    from controller.tui.background.failures import explain

    lock = threading.Lock()

    def tell(*message: object) -> None:
        with lock:
            pickle.dump(message, news)
            news.flush()

    source = pickle.load(orders)
    threading.Thread(target=_end_with_parent, args=(orders,), daemon=True).start()
    try:
        project = make_project(source, progress=lambda activity, share: tell("progress", activity, share))
        tell("table", project.table, project.report)
    except Exception as error:
        tell("error", f"{source.path}: {explain(error)}")


def _end_with_parent(orders: BinaryIO) -> None:
    """The pipe closes however the UI ends, even if it is killed."""
    os.read(orders.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
