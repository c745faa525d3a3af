"""The CSV sheet and the HFSS source files."""

import csv
import json
import math

import pytest

from tests.exports.samples import AWKWARD_NAMES, export, random_beams, write_sample, write_states


def read_columns(path):
    with path.open(newline="", encoding="utf-8") as file:
        return {heading: cells for heading, *cells in zip(*csv.reader(file), strict=True)}


def test_csv_has_a_row_for_each_element(beamctl, tmp_path):
    beams = {"a": [0, 4, 10], "b": [1, 2, 3]}
    sample = write_sample(tmp_path, beams, 4, [0.1, 1, 0], "[amplitudes]\nstep_db = 0.5")
    assert export(beamctl, sample, "csv").read_text().splitlines() == [
        "element,x_wavelengths,y_wavelengths,z_wavelengths,amplitude,attenuation_db,attenuator_code,"
        "code:a,code:b,phase_deg:a,phase_deg:b",
        "1,-0.5,0,0,0.1,20,40,0,1,0,22.5",
        "2,0,0,0,1,0,0,4,2,90,45",
        "3,0.5,0,0,0,,,10,3,225,67.5",
    ]


def test_csv_keeps_names_exact_and_never_a_formula(beamctl, tmp_path):
    sample = write_sample(tmp_path, random_beams([*AWKWARD_NAMES, "element"], 3, 16), 16)
    columns = read_columns(export(beamctl, sample, "csv"))
    assert {name: [int(code) for code in columns[f"code:{name}"]] for name in sample.beams} == sample.beams
    assert all(heading[0].isalpha() for heading in columns)


def test_csv_has_the_measured_phase_and_the_setting(beamctl, tmp_path):
    states = write_states(tmp_path, ["-1.5", "=A1", "3 V", "-A1"])
    columns = read_columns(
        export(beamctl, write_sample(tmp_path, {"a": [0, 1, 2, 3]}, shifter=states), "csv")
    )
    assert columns["setting:a"] == ["-1.5", "'=A1", "3 V", "'-A1"]
    assert [float(phase) % 360 for phase in columns["phase_deg:a"]] == pytest.approx([10, 80, 190, 315])


@pytest.mark.parametrize(("sense", "phase"), [("lead", "-90deg"), ("lag", "90deg")])
def test_hfss_modal_sources_take_power(beamctl, tmp_path, sense, phase):
    shifter = f'bits = 2\nsense = "{sense}"'
    sample = write_sample(tmp_path, {"a": [0, 3, 2]}, amplitudes=[1, 0.5, 0.1], shifter=shifter)
    assert export(beamctl, sample, "hfss", "--beam", "a").read_text().splitlines() == [
        "Source,Magnitude,Phase",
        "Port1:1,1W,0deg",
        f"Port2:1,0.25W,{phase}",
        "Port3:1,0.01W,180deg",
    ]


def test_hfss_terminal_sources_take_volts(beamctl, tmp_path):
    sample = write_sample(tmp_path, {"a": [0, 1]}, 2, [1, 0.5])
    options = ["--beam", "a", "--magnitude", "voltage", "--port", "Patch{element}_T1"]
    assert export(beamctl, sample, "hfss", *options).read_text().splitlines() == [
        "Source,Magnitude,Phase,Terminated,Resistance,Reactance",
        "Patch1_T1,1V,0deg,0,50ohm,0ohm",
        "Patch2_T1,0.5V,90deg,0,50ohm,0ohm",
    ]


def test_hfss_has_the_real_states_and_the_user_s_ports(beamctl, tmp_path):
    extra = '[export.hfss]\nports = ["A[1,1]P:1", "left:1", "{x}:1"]'
    states = write_states(tmp_path, "abcd")
    sample = write_sample(tmp_path, {"a": [0, 1, 2]}, amplitudes=[1, 1, 0.5], shifter=states, extra=extra)
    columns = read_columns(export(beamctl, sample, "hfss", "--beam", "a"))
    assert columns["Source"] == ["A[1,1]P:1", "left:1", "{x}:1"]
    assert columns["Phase"] == ["10deg", "80deg", "-170deg"]
    volts = [math.sqrt(float(cell.removesuffix("W"))) for cell in columns["Magnitude"]]
    assert volts == pytest.approx([1, 0.5, 0.05], rel=1e-5)


@pytest.mark.parametrize(("out", "start"), [("made/", "beam-"), ("made", "beam-"), ("made/x.csv", "x-")])
def test_hfss_gives_each_beam_a_file_of_its_own(beamctl, tmp_path, out, start):
    sample = write_sample(tmp_path, {name: [0, index] for index, name in enumerate(AWKWARD_NAMES)}, 8)
    if not out.endswith("/"):
        (tmp_path / "made").mkdir()
    listed = beamctl(*sample.arguments("hfss", f"{tmp_path}/{out}")).out.splitlines()
    files = {str(path): path for path in (tmp_path / "made").iterdir()}
    assert sorted(listed) == sorted(files)
    assert all(path.name.startswith(start) and path.name.isascii() for path in files.values())
    assert len({name.lower() for name in files}) == len(AWKWARD_NAMES)
    phases = [float(read_columns(files[name])["Phase"][1].removesuffix("deg")) for name in listed]
    assert phases == pytest.approx([index * 360 / 256 for index in range(len(AWKWARD_NAMES))])


def test_csv_has_the_dipoles_lengths(beamctl, tmp_path):
    dipoles = '[element]\nkind = "dipole"\naxis = "y"\nlength = [0.45, 0.48]\nradius = 0.001'
    sample = write_sample(tmp_path, {"a": [0, 0]}, extra=dipoles)
    sample.table.write_text(json.dumps(json.loads(sample.table.read_text()) | {"lengths": [0.45, 0.48]}))
    assert read_columns(export(beamctl, sample, "csv"))["length_wavelengths"] == ["0.45", "0.48"]
