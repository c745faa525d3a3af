"""Element patterns, against closed forms, published values and nec2c."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.patterns import ffd, msi, read_patterns
from controller.files.patterns.samples import Request
from controller.files.text.decoding import read_text
from synth.design import Cut, Layout
from synth.model.element_patterns import OutsidePattern
from synth.space.coordinates import cut_directions, sky_directions
from tests.measure import pattern_files as files
from tests.support import program, shared_path

PAIR = Layout("linear", 2, gaps=(12.0,))
XZ = Cut()
ANGLES_DEG = np.linspace(-80, 80, 59)


@pytest.fixture
def read(tmp_path):
    def read(name, *texts, cut=XZ, frequency_hz=2.4e9, **keys):
        paths = [tmp_path / f"{number}{name}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_patterns(paths, PAIR, cut, frequency_hz, **keys).at(frequency_hz)

    return read


def in_cut(pattern, angles_deg=ANGLES_DEG, plane="xz"):
    return pattern.field(cut_directions(plane, angles_deg))


FORMS = {
    "a.ffd": files.ffd,
    "signed.ffd": lambda: files.ffd((-180, 180, 73), (0, 175, 36)),
    "cut.ffd": lambda: files.ffd((-180, 180, 73), (0, 0, 1)),
    "front.ffd": lambda: files.ffd((0, 90, 19)),
    "cst.txt": files.cst,
    "volts.txt": lambda: files.cst(phi=(0, 180, 2), unit="V/m"),
    "power.txt": lambda: files.cst((0, 355, 72), (0, 0, 1), unit=""),
    "a.ffs": files.ffs,
    "a.ffe": files.ffe,
    "a.ant": files.ant,
    "nec.out": files.nec,
    "fields.csv": files.hfss_fields,
    "gain.csv": files.hfss_gain,
    "wide.csv": files.hfss_wide,
    "range.csv": files.plain_cut,
    "vendor.txt": files.msi,
}


@pytest.mark.parametrize("name", FORMS)
def test_each_format_gives_the_dipoles_cosine(read, name):
    (pattern,) = read(name, FORMS[name]())
    assert in_cut(pattern) == pytest.approx(np.cos(np.radians(ANGLES_DEG)), abs=3e-4)


@pytest.mark.parametrize(
    "name", ["a.ffd", "signed.ffd", "front.ffd", "cst.txt", "a.ffs", "a.ffe", "fields.csv"]
)
def test_over_the_sky_the_co_polar_field_is_ludwigs(read, name):
    directions = sky_directions(*np.random.default_rng(0).uniform(-80, 80, (2, 500)))
    x, _, z = directions.T
    (pattern,) = read(name, FORMS[name](), cut=None)
    assert pattern.field(directions) == pytest.approx(1 - x**2 / (1 + z), abs=1.5e-3)


@pytest.mark.parametrize("writer", [files.ffd, files.cst, files.ffs, files.ffe, files.nec, files.hfss_fields])
def test_phase_about_the_origin_survives_coarse_steps(read, writer):
    """At 6 wavelengths out, the phase turns by more than half a turn between samples."""
    name = "a.ffd" if writer is files.ffd else "a.txt"
    texts = [writer(phi=(0, 180, 2), x=x) for x in (-6, 6)]
    for pattern, x in zip(read(name, *texts, phase_reference="origin"), (-6, 6), strict=True):
        radians = np.radians(ANGLES_DEG)
        assert in_cut(pattern) == pytest.approx(
            np.cos(radians) * np.exp(2j * np.pi * x * np.sin(radians)), abs=1e-3
        )


@pytest.mark.parametrize(
    ("heading", "at_30", "ahead"),
    [
        ("gain_db [dB]", 3.9794, 10),
        ("GainTotal [dB]", 3.9794, 10),
        ("Reading [dBm]", -46.0206, -40),
        ("dB（RealizedGainTotal）", 3.9794, 10),
        ("dB20(GainTotal) []", 7.9588, 20),
        ("dB10(rETotal) []", -3.0103, 0),
        ("normalize(DirTotal) []", 0.25, 1),
        ("rETotal [mV]", 40, 80),
    ],
)
def test_headings_say_whether_a_column_is_a_field_a_power_or_a_level(read, heading, at_30, ahead):
    (pattern,) = read("a.csv", f"Theta [deg],{heading}\n-90,{at_30}\n0,{ahead}\n30,{at_30}\n90,{at_30}")
    assert in_cut(pattern, [30]) == pytest.approx(0.5, abs=1e-4)


def test_elements_keep_their_relative_level_and_sign(read):
    first, second = read(
        "a.ffd", "0 90 2\n0 180 2\n" + "2 0 0 0\n" * 4, "0 90 2\n0 180 2\n" + "-1 0 0 0\n" * 4
    )
    assert in_cut(second, [30]) / in_cut(first, [30]) == pytest.approx(-0.5)


def test_right_hand_is_x_leading_y(read):
    text = "-90 90 3\n0 0 1\n" + "1 0 0 -1\n" * 3
    assert in_cut(read("a.ffd", text, polarization="rhcp")[0]) == pytest.approx(
        in_cut(read("a.ffd", text)[0])
    )
    with pytest.raises(InputError, match='no field with polarization = "lhcp"'):
        read("a.ffd", text, polarization="lhcp")


@pytest.mark.parametrize("angle_deg", [0, 30])
def test_the_slope_has_no_corner_at_a_sample(read, angle_deg):
    (pattern,) = read("a.ffd", files.ffd((0, 180, 7), (0, 330, 12)))
    before, at, after = in_cut(pattern, angle_deg + np.array([-0.01, 0, 0.01]))
    assert at - before == pytest.approx(after - at, abs=1e-6)


def test_a_cut_says_nothing_of_other_directions(read):
    with pytest.raises(OutsidePattern, match="only the xz cut"):
        in_cut(read("a.ffd", FORMS["cut.ffd"]())[0], plane="yz")


def test_msi_angles_run_clockwise_and_downward(read):
    block = "0 0\n30 6\n90 20\n180 30\n270 20\n330 1\n"
    text = f"NAME x\nHORIZONTAL\n{block}VERTICAL\n{block}"
    for cut in (Cut("xz"), Cut("yz"), Cut("xy"), None):
        (pattern,) = read("a.msi", text, cut=cut)
        levels_db = 20 * np.log10(np.abs(in_cut(pattern, [-30, 30], cut.plane if cut else "yz")))
        assert levels_db == pytest.approx([-6, -1], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("a.ffd", FORMS["cut.ffd"], {"cut": Cut("yz")}, "only the xz cut, but the design needs the yz"),
        ("a.ffd", FORMS["cut.ffd"], {"cut": None}, "needs a full grid"),
        ("a.ffd", FORMS["front.ffd"], {"cut": Cut("xz", (-120, 120))}, "covers theta from 0 to 90"),
        ("a.csv", lambda: files.plain_cut((-60, 60, 5)), {}, "from -60 to 60"),
        (
            "a.ffd",
            FORMS["cut.ffd"],
            {"frequency_hz": 5.8e9},
            "no pattern at 5.8 GHz; it holds 1 GHz, 2.4 GHz",
        ),
        ("a.ffd", FORMS["cut.ffd"], {"frequency_hz": None}, "Say which"),
        ("a.msi", files.msi, {"frequency_hz": 5.8e9}, "no pattern at 5.8 GHz"),
        ("a.msi", lambda: files.msi().replace("\n7 ", "\n7 x "), {}, "line 12"),
        ("a.ffd", lambda: FORMS["cut.ffd"]().rsplit("\n", 2)[0], {}, "73 x 1 directions, but 72 rows"),
        ("a.ffd", lambda: "0 1 1e9\n0 1 1e9\n", {}, "at most 2,000,000"),
        ("a.ffd", lambda: "0 90 2\n0 0 1\n1 0 0 0\nnan 0 0 0", {}, "data row 2"),
        ("a.ffd", FORMS["cut.ffd"], {"phase_reference": "origin"}, "for each element"),
        ("a.csv", files.hfss_gain, {"polarization": "x"}, "one component"),
        ("a.csv", lambda: files.hfss_gain() + "\n2.4,0,0,-3", {}, "more than one value"),
        ("a.ffd", lambda: "\n", {}, "is empty"),
        ("a.csv", lambda: "hello\nworld", {}, "not a pattern that beamctl knows"),
    ],
)
def test_what_would_mislead_is_refused(read, name, text, keys, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(name, text(), **keys)


def test_a_half_wave_dipole_from_nec2c(tmp_path):
    cards = "CE\nGW 1 21 0 0 -0.24 0 0 0.24 0.0005\nGE 0\nEX 0 1 11 0 1 0\nFR 0 2 0 0 299.8 50\n"
    (tmp_path / "in.nec").write_text(f"CM\n{cards}RP 0 37 13 1000 0 0 5 30\nEN\n")
    subprocess.run([program("nec2c"), "-iin.nec", "-oout.txt"], cwd=tmp_path, check=True)
    (pattern,) = read_patterns([tmp_path / "out.txt"], PAIR, Cut("xz", (0, 180)), 299.8e6).at(299.8e6)
    theta = np.radians(np.arange(12, 170, 7))
    expected = np.cos(np.pi / 2 * np.cos(theta)) / np.sin(theta)
    assert np.abs(in_cut(pattern, np.degrees(theta))) == pytest.approx(expected, abs=0.01)


def real_samples(module, name, plane="xz"):
    path = shared_path(f"data/{name}")
    (block,) = module.parse(read_text(path), Request(Path(name), None, plane)).blocks.values()
    return block()


@pytest.mark.parametrize(
    ("number", "volts", "phases_deg", "milliwatts"),
    [
        (0, [2.6254, 2.9685], [-54.16, 76.48], 27.6),
        (1, [0.7167, 0.7784], [-44.81, 94.16], 5.6),
        (2, [0.6850, 0.8297], [-39.87, 82.52], 5.9),
        (3, [0.6045, 0.7245], [-38.08, 80.35], 5.6),
    ],
)
def test_real_hfss_spheres(number, volts, phases_deg, milliwatts):
    samples = real_samples(ffd, f"hfss-2x2/exportfield_{number}.ffd")
    (ahead,) = samples.field[(samples.theta_deg == 0) & (samples.phi_deg == 0)]
    assert np.abs(ahead) == pytest.approx(volts, abs=5e-5)
    assert np.angle(ahead, deg=True) == pytest.approx(phases_deg, abs=5e-3)
    solid_angles = np.sin(np.radians(samples.theta_deg)) * (samples.phi_deg < 180) * np.radians(5) ** 2
    watts = solid_angles @ (np.abs(samples.field) ** 2).sum(axis=1) / (2 * 376.73)
    assert watts * 1e3 == pytest.approx(milliwatts, abs=0.06)


def test_real_hfss_elements_share_one_polarization():
    paths = [shared_path(f"data/hfss-2x2/exportfield_{number}.ffd") for number in (1, 2)]
    first, second = (in_cut(pattern, [0]) for pattern in read_patterns(paths, PAIR, XZ, 26e9, "x").at(26e9))
    assert first / second == pytest.approx(
        0.7167 / 0.6850 * np.exp(1j * np.radians(-44.81 + 39.87)), abs=5e-4
    )


def test_real_hfss_cut():
    samples = real_samples(ffd, "hfss-cut/test.ffd")
    assert (len(samples.field), samples.theta_deg[0]) == (181, -180)
    assert samples.field[0] == pytest.approx([-1.48343 - 0.85927j, 5.84013 - 2.12515j], abs=1e-5)


@pytest.mark.parametrize(
    ("plane", "losses_db"), [("xz", {0: 0.27, 180: 0.45}), ("yz", {0: 0.17, 90: 20.0, 270: 18.69})]
)
def test_real_msi(plane, losses_db):
    samples = real_samples(msi, "msi/anonymous.msi", plane)
    for angle, loss_db in losses_db.items():
        (field,) = samples.field[samples.theta_deg == -angle, 0]
        assert 20 * np.log10(abs(field)) == pytest.approx(9.84 - loss_db)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("// >> Total #phi samples, total #theta samples", "// Total number of phi and theta samples"),
        ("// Radiated/Accepted/Stimulated Power , Frequency", "// Powers [W], Frequency[Hz]"),
        ("3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n1", "2.1\nFarfield"),
        ("0 0 0\n\n// zAxis", "0 0 0  // in m"),
    ],
)
def test_an_ffs_file_is_read_however_its_comments_are_worded(read, usual, other):
    text = files.ffs(theta=(0, 180, 13), phi=(0, 360, 13))
    assert usual in text
    (plain,), (reworded,) = (read("a.ffs", it) for it in (text, text.replace(usual, other)))
    assert in_cut(reworded) == pytest.approx(in_cut(plain))
