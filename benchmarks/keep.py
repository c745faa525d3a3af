"""Adding one beam to 121 kept ones, beside searching that beam alone and judging the table.

python benchmarks/keep.py
"""

import statistics
import tempfile
import time
from pathlib import Path

from timing import print_heading, print_row

from controller.files.design.reader import read_design
from controller.files.tables.table_file import table_json
from controller.project import make_project

ROUNDS = 7
HARDWARE = {"array": {"elements": 16, "spacing": 0.5}, "shifter": {"bits": 6}}
SWEEP = {"scan": {"shape": "pencil", "angle": {"from": -60, "to": 60, "step": 1}, "sidelobe_db": -20}}
NEW = {"new": {"shape": "flat-top", "cover": [-15, 15], "ripple_db": 2, "sidelobe_db": -15}}


def searched(beams, **search):
    taper = {"amplitudes": {"taper": "taylor", "sidelobe_db": -25}}
    return make_project(read_design(HARDWARE | taper | {"beams": beams, "search": search}), use_cache=False)


def seconds(job):
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def main():
    with tempfile.TemporaryDirectory() as folder:
        old, new = Path(folder, "old.json"), Path(folder, "new.json")
        for path, beams in ((old, SWEEP), (new, SWEEP | NEW)):
            project = searched(beams, keep=old if path == new else None)
            path.write_text(table_json(project.source, project.table))
        taper = {"amplitudes": {"table": old}}
        jobs = {
            "Add one beam to 121, with `keep`": lambda: searched(SWEEP | NEW, keep=old),
            "Search that beam alone": lambda: searched(NEW),
            "Judge the table of 122": lambda: (
                make_project(read_design(HARDWARE | taper | {"beams": SWEEP | NEW}), new).report
            ),
            "Search all 122": lambda: searched(SWEEP | NEW),
        }
        rounds = [[seconds(job) for job in jobs.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(own) for own in zip(*rounds, strict=True)]
    print_heading("Job, in one process, once compiled", f"Seconds, median of {ROUNDS}")
    for name, median in zip(jobs, medians, strict=True):
        print_row(name, f"{median:.3f}")
    print(f"\nAdding takes {medians[0] / (medians[1] + medians[2]):.2f} times the next two together.")


if __name__ == "__main__":
    main()
