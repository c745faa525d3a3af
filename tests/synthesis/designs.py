"""Small designs and tables, and a pattern worked out with nothing but the defining sum."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np

from controller.files.design.reader import read_design
from synth.analysis.verdict import evaluate
from synth.design import Amplitudes, Beam, Design, Layout, Shifter
from synth.model import geometry
from synth.space.regions import Window
from synth.table import Table
from tests.support import EXAMPLES, shared_path


def pencil(angle, main_lobe=None, name="beam", nulls=(), **limits):
    return shaped("pencil", (angle, angle), main_lobe, name, nulls, **limits)


def shaped(shape, cover, main_lobe=None, name="beam", nulls=(), **limits):
    return Beam(name, shape, Window(cover), main_lobe and Window(main_lobe), limits, nulls)


def line(count, *beams, spacing=0.5, bits=6, uniform=True, **parts):
    parts.setdefault("amplitudes", Amplitudes((1.0,) * count) if uniform else Amplitudes())
    parts.setdefault("shifter", Shifter(bits))
    return Design(Layout("linear", count, (spacing,) * (count - 1)), beams, **parts)


def example(name, **search):
    design = read_design(EXAMPLES / f"{name}.toml").design
    return replace(design, search=replace(design.search, **search))


def cophased(design, direction):
    """A table of equal amplitudes whose 16-bit phases add up toward a unit vector."""
    positions = geometry.positions(design.layout, design.layout.gaps)
    codes = np.rint(-(positions @ np.ravel(direction)) * 2**16).astype(int) % 2**16
    return Table(positions, np.ones(len(codes)), {beam.name: codes for beam in design.beams})


def figures_of(design, table):
    return evaluate(design, table).values()["beams"][design.beams[0].name]


def array_factor(table, name, bits, directions):
    weights = table.amplitudes * np.exp(2j * np.pi * table.codes[name] / 2**bits)
    return np.abs(np.exp(2j * np.pi * directions @ table.positions.T) @ weights)


_GRADE = """
import json, pathlib, runpy, sys, tomllib
grade, design, table = runpy.run_path(sys.argv[1]), *map(pathlib.Path, sys.argv[2:])
is_cut = "STEP_DEG" in grade
# At its own sampling, the sky's grader reads up to 0.06 dB low at the cusps between a codebook's beams.
grade["figures"].__globals__["PER_LOBE_AT_CROSSOVERS"] = 360
read = tomllib.loads(design.read_text()), json.loads(table.read_text())
rows = grade["figures"](*read, *[design.parent] * is_cut)
print(json.dumps([[o, n, float(v), bool(grade["met"](*[n] * is_cut, v, limit))] for o, n, v, limit in rows]))
"""


def graded(design_path, table_path, grader="grade.py"):
    """Rows of (owner, figure, value, met) from the independent grader."""
    command = [sys.executable, "-c", _GRADE, shared_path(grader), design_path, table_path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def disagreements(report, rows):
    ours = {"array": report["array"], **report["beams"]}
    return [
        (owner, name, value, ours[owner][name])
        for owner, name, value, _ in rows
        if not name.startswith("off_") and abs(ours[owner][name] - value) > (0.001 if "rms" in name else 0.02)
    ]
