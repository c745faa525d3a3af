"""The CSV file of measured cuts."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from controller.files.outputs import append_text, is_stream, write_file
from controller.files.text.cells import csv_line, text_cell
from controller.measurement.rig import Warn
from controller.measurement.trace import Trace

_HEADINGS = ("angle_deg", "level_db", "predicted_db", "received_db")


def record(path: Path, traces: Sequence[Trace], points: Iterable[tuple[Trace, int]], warn: Warn) -> None:
    """Take the points, and write them however that ends. An earlier file stays until the first is read.

    Each point is appended at once, so that a killed process loses none. Its levels can be set against the
    peak only at the end, when the file is written afresh.
    """
    is_named = len(traces) > 1
    heading = csv_line([*_HEADINGS, *["beam"] * is_named])

    def row(trace: Trace, numbers: Iterable[float]) -> str:
        return csv_line([*(f"{number:z.3f}" for number in numbers), *[text_cell(trace.name)] * is_named])

    def write_afresh() -> None:
        rows = (
            row(read, numbers)
            for read in map(Trace.so_far, traces)
            for numbers in zip(
                read.angles_deg, read.measured_db, read.predicted_db, read.received_db, strict=True
            )
        )
        write_file(path, heading + "".join(rows))

    try:
        for count, (trace, index) in enumerate(points):
            columns = (trace.angles_deg, trace.received_db, trace.expected_db, trace.received_db)
            line = row(trace, (column[index] for column in columns))
            if is_stream(path):
                continue  # it can't be written afresh
            if count == 0:
                write_file(path, heading + line)
            else:
                append_text(path, line)
    except BaseException:
        if count := len(traces[0].so_far().angles_deg):
            write_afresh()
            warn(f"the {count} angles that were read are in {path}.")
        raise
    write_afresh()
