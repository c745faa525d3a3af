"""Touchstone files, against published values, scikit-rf, and values worked out by hand."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from skrf.io import Touchstone
from skrf.network import renormalize_s

from controller.errors import InputError
from controller.files.touchstone.coupling import read_coupling
from controller.files.touchstone.reader import Network, read_network
from controller.files.touchstone.text import parse_touchstone
from tests.support import shared_path


def network(text, name="part.s2p"):
    return Network(Path(name), *parse_touchstone(text, Path(name)))


def phasor(level_db, phase_deg):
    return 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg))


@pytest.mark.parametrize(
    ("name", "points", "frequency_hz", "values"),
    [
        ("touchstone/Agilent_E5071B.s4p", 205, 2.245e9, {21: (-59.866, 102.49), 12: (-60.049, 104.56)}),
        ("touchstone/hfss_18.2.s3p", 11, 20.5e6, {21: (-3.138, -10.13)}),
        ("touchstone/hfss_19.2.s8p", 3, 45.1e6, {11: (-1.729, 165.15), 15: (-40.712, 68.14)}),
        ("touchstone/ntwk_noise.s2p", 11, 1.5e9, {21: (20, 0), 12: (-np.inf, 0)}),
        ("touchstone/ansys.ts", 1, 0, {11: (-0.343, 0), 31: (-11.256, 0)}),
        ("touchstone/test_encoding_ISO-8859-1.s2p", 1, 1e9, {21: (3.010, 135), 12: (3.010, -45)}),
        (
            "hfss-2x2/Sweep_DV231.s4p",
            5,
            26e9,
            {11: (-12.420, 19.78), 21: (-18.348, -118.37), 31: (-28.755, -138.63)},
        ),
        ("varactor/V0.s2p", 201, 5.79795e9, {21: (-7.829, 19.44)}),
        ("varactor/V7.s2p", 201, 5.79795e9, {21: (-8.757, 82.53)}),
        ("varactor/V8.s2p", 201, 5.79795e9, {21: (-9.796, 112.17)}),
        ("varactor/V9.5.s2p", 201, 5.79795e9, {21: (-10.943, 160.73)}),
        ("varactor/V10.5.s2p", 201, 5.79795e9, {21: (-10.411, -169.97)}),
        ("varactor/V22.s2p", 201, 5.79795e9, {21: (-8.327, -76.16)}),
        ("varactor/V0.s2p", 201, 5.8e9, {21: (-7.847, 17.70)}),
        ("varactor/V22.s2p", 201, 5.8e9, {21: (-8.325, -77.86)}),
    ],
)
def test_real_files(name, points, frequency_hz, values):
    found = read_network(shared_path(f"data/{name}"))
    assert len(found.frequencies_hz) == points
    for ports, value in values.items():
        assert found.at(frequency_hz)[ports // 10 - 1, ports % 10 - 1] == pytest.approx(
            phasor(*value), rel=1.5e-4
        )


@pytest.mark.parametrize(
    ("name", "ohms"), [("Agilent_E5071B.s4p", [75] * 4), ("hfss_18.2.s3p", [6.47]), ("ansys.ts", [1, 50, 50])]
)
def test_real_files_reference_impedances(name, ohms):
    references = read_network(shared_path(f"data/touchstone/{name}")).reference_ohms
    assert references[len(references) // 2, : len(ohms)].real == pytest.approx(ohms, abs=0.005)


def assert_read_as_by_scikit_rf(path):
    ours, theirs = read_network(path), Touchstone(path)
    assert ours.frequencies_hz == pytest.approx(theirs.f, rel=1e-14)
    np.testing.assert_allclose(ours.s, theirs.s, rtol=1e-12)
    np.testing.assert_allclose(ours.reference_ohms, theirs.z0, rtol=1e-12)
    at_60_ohms = renormalize_s(theirs.s[-1:], theirs.z0[-1:], 60, "power", theirs.s_def or "power")
    np.testing.assert_allclose(ours.referred_to(60, theirs.f[-1]), at_60_ohms[0], atol=1e-7)


def test_every_real_file_is_read_as_by_scikit_rf():
    paths = [path for pattern in ("*/*.s?p", "*/*.ts") for path in shared_path("data").glob(pattern)]
    assert len(paths) > 50
    for path in paths:
        assert_read_as_by_scikit_rf(path)


@pytest.mark.parametrize("number_format", ["RI", "MA", "DB"])
@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("layout", ["version 1", "hfss", "hfss terminals", "Full", "Lower", "Upper"])
def test_each_layout_is_read_as_by_scikit_rf(tmp_path, layout, ports, number_format):
    random = np.random.default_rng(ports)

    def numbers(count, low, high):
        return " ".join(f"{value:.5f}" for value in random.uniform(low, high, count))

    lines = [f"# MHz S {number_format} R 75"]
    if layout[0].isupper():
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}", "[Two-Port Data Order] 12_21"]
        lines += [f"[Reference] {numbers(ports, 20, 90)}", f"[Matrix Format] {layout}", "[Network Data]"]
    count = ports * (ports + 1 if layout in ("Lower", "Upper") else 2 * ports)
    for frequency_mhz in (100, 250):
        lines.append(f"{frequency_mhz} {numbers(count, *((-60, -9) if number_format == 'DB' else (0, 0.2)))}")
        if layout.startswith("hfss"):
            lines.append(f"! Port Impedance {numbers(2 * ports ** len(layout.split()), 20, 90)}")
    (tmp_path / f"a.s{ports}p").write_text("\n".join([*lines, ""]))
    assert_read_as_by_scikit_rf(tmp_path / f"a.s{ports}p")


VERSION_2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Number of Frequencies] 1\n"


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S RI R 50\n1 0 0 0.5 0 0.1 0 0 0",
        "# Hz S RI R 50\n1000000000 0 0 0.5 0 0.1 0 0 0",
        "# GHz S RI R 50,0\n1,0 0 0 0,5 0 1,0E-1 0 0 0",
        "# GHz S RI R 50\n1, 0, 0, 0.5, 0, 0.1, 0, 0, 0",
        "# ri r 50 mhz\n1000 0 0 0.5 0\n  0.1 0 0 0 ! wrapped",
        "! Port impedance 50 ohm\n! Port[7] = x\n! Gamma test\n#\n1 0 0 0.5 0 0.1 0 0 0",
        "# GHz S DB R 50\n1 -inf 0 -6.0206 0 -20 0 -inf 0",
        "# GHz S RI R 50\n2 0 0 1 0 1 0 0 0\n1 0 0 0.5 0 0.1 0 0 0",
        "# GHz S RI R 50\n1 0 0 0.5 0 0.1 0 0 0\n1 0.5 0.1 30 0.2",
        VERSION_2 + "[Two-Port Data Order] 21_12\n[Network Data]\n1 0 0 0.5 0 0.1 0 0 0\n[End]",
        VERSION_2 + "[Two-Port Data Order] 12_21\n[Begin Information]\nx\n[End Information]\n"
        "[Network Data]\n1 0 0 0.1 0 0.5 0 0 0\n[Noise Data]\n1 2 3 4 5\n[End]",
    ],
)
def test_two_ports_list_s21_before_s12_however_they_are_saved(text):
    assert network(text).at(1e9) == pytest.approx(np.array([[0, 0.1], [0.5, 0]]), abs=1e-6)


def test_three_ports_go_row_by_row():
    rows = "1 11 0 12 0 13 0\n21 0 22 0 23 0\n31 0 32 0 33 0"
    assert network(f"# GHz S RI R 50\n{rows}", "a.S3P").at(1e9)[1].tolist() == [21, 22, 23]


def test_a_triangle_is_mirrored():
    text = VERSION_2 + "[Two-Port Data Order] 21_12\n[Matrix Format] Lower\n[Network Data]\n1 1 0 2 0 3 0"
    assert network(text, "a.ts").at(1e9).tolist() == [[1, 2], [2, 3]]


def test_interpolates_in_magnitude_and_unwrapped_phase():
    found = network("# GHz S DB R 50\n1 -9 0 0 170 -9 0 -9 0\n2 -9 0 0 -130 -9 0 -9 0")
    assert found.at(1.5e9)[1, 0] == pytest.approx(phasor(0, -160))


def test_a_frequency_outside_names_the_range():
    with pytest.raises(InputError, match=r"part.s2p: 5.8 Hz is outside .* 5 GHz to 6 GHz"):
        network("# GHz S RI R 50\n5 0 0 1 0 0 0 0 0\n6 0 0 1 0 0 0 0 0").at(5.8)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("# GHz S RI\n1 1 0\n2 1 0\n3 1 0", "a.s2p", "line 3: the numbers don't fit 2 ports"),
        ("# GHz S RI\n1 0 0 1 0 1 0 0 0", "a.s1p", "line 2: the numbers don't fit 1 port"),
        ("# GHz S RI\n1 0 0 1 0 1 0 0 0\n2 0 0 1 0 1 0 0 0", "a.s4p", "line 3: the numbers don't fit 4"),
        ("# GHz S RI\n1 0 0 1 0 1 0 0 0\n2 0 0", "a.s2p", "file is whole"),
        (VERSION_2 + "1 0 0 1 0 1 0 0 0\n2 0 0 1 0 1 0 0 0", "a.ts", "Number of Frequencies"),
        ("# GHz S RI\n1 1 0", "a.txt", "number of ports is unknown"),
        ("# GHz S RI\n1 1 0", "a.s99999p", "from 1 to 4096"),
        ("# GHz Y RI\n1 1 0", "a.s1p", "Y-parameters"),
        ("# GHz S RI R 0\n1 1 0", "a.s1p", "not positive"),
        ("# GHz S RI\n1 nan 0", "a.s1p", "not usable numbers"),
        ("1 1 0", "a.s1p", "no option line"),
        ("", "a.s1p", "no S-parameters"),
    ],
)
def test_faults_are_named(text, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        network(text, name).at(1e9)


def test_a_pickle_is_not_loaded(tmp_path):
    marker = tmp_path / "made-by-the-pickle"

    class Payload:
        def __reduce__(self):
            return Path.touch, (marker,)

    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Payload(), protocol=0))
    with pytest.raises(InputError):
        read_network(tmp_path / "a.s2p")
    assert not marker.exists()


def test_coupling_is_referred_to_the_designs_line(tmp_path):
    path = tmp_path / "loads.s2p"
    path.write_text("# GHz S RI R 75\n1 0 0 0 0 0 0 0 0", encoding="utf-16")
    assert read_coupling(path, 1e9, 2, 50).at(1e9) == pytest.approx(np.eye(2) * (75 - 50) / (75 + 50))
    with pytest.raises(InputError, match=r"loads.s2p: has 2 ports, but the array has 4"):
        read_coupling(path, 1e9, 4, 50)
