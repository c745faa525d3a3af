"""The report against figures that an independent grader gave for the same tables.

`graded.json` holds, for each example, a table and the grader's figures. The papers' tables are their own.
"""

import json
from pathlib import Path

import pytest

from tests.support import EXAMPLES
from tests.synthesis.designs import disagreements

GRADED = json.loads(Path(__file__).with_name("graded.json").read_text())


@pytest.mark.parametrize("name", GRADED)
def test_the_report_agrees_with_the_grader(beamctl, tmp_path, name):
    design, entry = EXAMPLES / f"{name}.toml", GRADED[name]
    table = design.with_suffix(".json")
    if "table" in entry:
        (table := tmp_path / "table.json").write_text(json.dumps(entry["table"]))
    report = json.loads(beamctl("report", design, "--table", table, "--json").out)
    assert disagreements(report, entry["figures"]) == []
