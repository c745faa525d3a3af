"""Loading a design and opening its bench."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from controller.bench.interface import Bench
from controller.errors import BAD_INPUT, InputError
from controller.project import Project, make_project

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SERVICE_SCHEMES = ("http://", "https://")


def load_project(
    design: str | PathLike[str] | Mapping[str, Any], table: str | PathLike[str] | None = None
) -> Project:
    """Read a design, and pair it with a table file; or, without one, with the cached or a new table.

    The design is a file, or a mapping with a file's keys, whose own files are found from the working folder.
    """
    from controller.files.design.reader import read_design

    try:
        source = read_design(design if isinstance(design, Mapping) else Path(design))
        return make_project(source, None if table is None else Path(table))
    except InputError:
        raise
    except BAD_INPUT as error:
        raise InputError(f"{'design' if isinstance(design, Mapping) else design}: {error}") from error


def plot(project: Project, view: str = "angles") -> "Figure":
    """Return a matplotlib figure of each beam's pattern and mask, as `report --plot` draws it."""
    from controller.plots.patterns import Page, patterns_figure

    return patterns_figure(project, Page(view))


def open_bench(
    project: Project,
    address: str | None = None,
    *,
    watch: bool = False,
    trace: Callable[[str, bytes], None] | None = None,
) -> Bench:
    """Connect to a device and learn its state, without disturbing the beam. Use it in a `with` block.

    `address` is a serial port, a pyserial URL, a VISA resource, the URL of a service, or "sim" for a
    private simulator; by default it is the design's. With `watch`, this returns at once, and the bench
    connects, polls, reconnects and restores the last beam in the background. `trace` hears the direction
    and the bytes of all traffic.
    """
    bench = make_bench(project, address, watch=watch, trace=trace)
    if not watch:
        try:
            bench.refresh()
        except BaseException:
            bench.close()
            raise
    return bench


def make_bench(
    project: Project,
    address: str | None = None,
    *,
    watch: bool = False,
    trace: Callable[[str, bytes], None] | None = None,
    dry_run: bool = False,
) -> Bench:
    """Return a bench that connects at its first command. A dry run opens no port."""
    url = service_url(project, address)
    if url and not dry_run:
        from controller.service.client import RemoteBench

        bench: Bench = RemoteBench(project, url, trace)
    else:
        from controller.bench.local import LocalBench
        from controller.bench.port import Port

        bench = LocalBench(project, Port(project.source, address, trace, dry_run))
    if watch:
        bench.watch()
    return bench


def service_url(project: Project, address: str | None) -> str | None:
    """Return the address in effect if it is a service's."""
    url = ((project.source.device.address or "") if address is None else address).strip()
    return url if url.lower().startswith(SERVICE_SCHEMES) else None
