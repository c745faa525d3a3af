"""What synth and report make of a design, its other tables and their own flags."""

import json

import pytest
from rich.cells import cell_len

from controller.cli.report_text import columns
from tests.inputs.designs import design

PAIR = "elements = 2; spacing = 0.5"
TABLE = {"positions": [[-0.25, 0, 0], [0.25, 0, 0]], "amplitudes": [1, 1], "beams": {"a": {"codes": [0, 0]}}}


@pytest.fixture
def report(beamctl, write):
    def call(**tables):
        path = write("design.toml", design(array=PAIR, **tables))
        return beamctl("report", path, "--table", write("table.json", json.dumps(TABLE)))

    return call


@pytest.mark.parametrize(
    ("table", "keys", "meant"),
    [
        ("device", 'adress = "COM3"', "address"),
        ("device", 'driver = "text"; set_fase = "PH {code}"', "set_phase"),
        ("export", "word_bit = 8", "word_bits"),
        ("export.c", 'prefx = "rx"', "prefix"),
        ("analyzer", "average = 4", "averages"),
    ],
)
def test_misspelt_key_is_refused_by_a_command_that_has_no_use_for_it(report, table, keys, meant):
    outcome = report(**{table: keys})
    assert outcome.status == 2
    assert f"[{table}]" in outcome.err and f'Did you mean "{meant}"?' in outcome.err


def test_unfinished_device_or_absent_driver_does_not_stop_a_report(report):
    assert report(device='driver = "text"').status == 0
    outcome = report(device='driver = "acme"; knob = 1')
    assert outcome.status == 0 and "not installed" in outcome.err


def test_synth_writes_the_table_alone_to_standard_output(beamctl, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = beamctl("synth", write("design.toml", design(array=PAIR)), "--out", "-")
    assert json.loads(outcome.out)["positions"] == TABLE["positions"]
    assert [path.name for path in tmp_path.iterdir()] == ["design.toml"]


def test_columns_line_up_under_names_in_any_script():
    assert len({cell_len(line) for line in columns([["left", "1"], ["波束", "2"], ["e\u0301", "3"]])}) == 1
