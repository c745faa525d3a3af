"""Codebooks, judged by the defining sum."""

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from controller.project import Project
from synth.table import Table
from tests.support import EXAMPLES

ANGLES_DEG = np.linspace(-50, 50, 20_001)


def line(book, **tables):
    beams = {"book": {"shape": "codebook", "cover": [-50, 50]} | book}
    return {
        "array": {"elements": 16, "spacing": 0.5},
        "shifter": {"bits": 4},
        "amplitudes": {"taper": "uniform"},
        "beams": beams,
    } | tables


def losses_db(project, **frequency):
    """Return (members, angles), against sixteen elements in phase."""
    names = [name for name in project.table.codes if name.startswith("book-")]
    return np.array(
        [-20 * np.log10(np.abs(project.pattern(name, ANGLES_DEG, **frequency)) / 16) for name in names]
    )


def even_grid_loss_db(count):
    """Pencils evenly spaced in the sine cross over half a step from their peaks."""
    half_step_rad = np.pi / 2 * np.sin(np.radians(50)) / count
    return -20 * np.log10(abs(np.sin(16 * half_step_rad) / (16 * np.sin(half_step_rad))))


def test_the_worst_loss_is_at_the_cusp_between_two_pencils():
    source = read_design(line({"cover": [-3, 3], "count": 2}, shifter={"bits": 16}))
    positions = np.outer((np.arange(16) - 7.5) / 2, [1, 0, 0])
    codes = {
        f"book-{n}": np.rint(-positions[:, 0] * sine * 2**16).astype(int) % 2**16
        for n, sine in ((1, -0.05), (2, 0.07))
    }
    book = Project(source, Table(positions, np.ones(16), codes)).report.books["book"]
    half_step_rad = np.pi / 2 * 0.06
    assert book.value("coverage_loss_db") == pytest.approx(
        -20 * np.log10(np.sin(16 * half_step_rad) / (16 * np.sin(half_step_rad))), abs=0.003
    )
    assert book.worst_deg[0] == pytest.approx(np.degrees(np.arcsin(0.01)), abs=0.005)


def test_few_beams_beat_the_even_grid_and_are_numbered_across_the_cover():
    project = controller.load_project(line({"count": 5}))
    found_db, book = losses_db(project), project.report.books["book"]
    best_db = found_db.min(axis=0)
    assert book.value("coverage_loss_db") == pytest.approx(best_db.max(), abs=0.02)
    assert book.value("coverage_median_loss_db") == pytest.approx(np.median(best_db), abs=0.05)
    assert book.value("coverage_p5_loss_db") == pytest.approx(np.quantile(best_db, 0.95), abs=0.1)
    assert best_db.max() < even_grid_loss_db(5) - 5
    assert (np.diff([ANGLES_DEG[found_db.argmin(axis=0) == n].mean() for n in range(5)]) > 0).all()


def test_a_floor_alone_finds_no_more_beams_than_the_even_grid_needs():
    project = controller.load_project(line({"coverage_loss_db": even_grid_loss_db(12) + 0.2}))
    assert project.report.met and len(project.table.codes) <= 12
    assert losses_db(project).min(axis=0).max() < even_grid_loss_db(12) + 0.205


def test_a_floor_in_dbi_counts_the_scan_loss():
    element = {"kind": "cosine", "exponent": 0.5, "gain_dbi": 5}
    project = controller.load_project(line({"edge_gain_dbi": 12}, element=element))
    assert project.report.met and 5 + 10 * np.log10(16) - losses_db(project).min(axis=0).max() > 11.995


def test_one_member_serves_the_whole_band_with_a_failed_element():
    conditions = {
        "frequency": "10 GHz",
        "band": ["9.7 GHz", "10.3 GHz"],
        "shifter": {"bits": 4, "failed": [5]},
    }
    project = controller.load_project(line({"count": 10, "coverage_loss_db": 6}, **conditions))
    worst_db = np.max(
        [losses_db(project, frequency_hz=hertz) for hertz in np.linspace(9.7e9, 10.3e9, 7)], axis=0
    )
    assert project.report.met
    assert project.report.books["book"].value("coverage_loss_db") == pytest.approx(
        worst_db.min(axis=0).max(), abs=0.02
    )


def test_each_member_has_the_books_null_and_sidelobes_beside_another_beam():
    book = {"count": 12, "sidelobe_db": -18, "nulls": [{"span": [70, 72], "depth_db": -32}]}
    keys = line(book, amplitudes={"dynamic_range": 4}, shifter={"bits": 6})
    keys["beams"]["track"] = {"shape": "pencil", "angle": 5, "sidelobe_db": -20}
    project = controller.load_project(keys)
    assert project.report.met and list(project.table.codes)[-2:] == ["book-12", "track"]
    for name in list(project.table.codes)[:-1]:
        assert (
            np.abs(project.pattern(name, np.linspace(70, 72, 50))).max()
            < 0.0252 * np.abs(project.pattern(name, ANGLES_DEG)).max()
        )


def test_with_no_counts_the_panel_needs_no_more_than_its_known_books(tmp_path):
    text = (EXAMPLES / "codebook8.toml").read_text()
    (tmp_path / "free.toml").write_text(
        "".join(row for row in text.splitlines(True) if not row.startswith("count"))
    )
    report = controller.load_project(tmp_path / "free.toml").report
    assert (
        report.met and report.books["data"].value("count") <= 24 and report.books["sync"].value("count") <= 8
    )


def test_too_few_beams_are_proved_too_few():
    ((_, figure),) = controller.load_project(line({"count": 2, "coverage_loss_db": 4})).report.misses()
    # Each of two beams has half of the cover's sines, and all of its power is in a period of 2.
    assert 10 * np.log10(16 * np.sin(np.radians(50)) / 2) - 0.5 < figure.bound < figure.value


@pytest.mark.parametrize(
    ("design", "problem"),
    [
        (line({"coverage_loss_db": 1}, amplitudes={"taper": "cosine"}), "No count of beams meets"),
        (line({}), "needs count, coverage_loss_db or both"),
        (line({"count": 2.5}), "not a whole number"),
    ],
)
def test_a_book_that_cannot_be_is_named(design, problem):
    with pytest.raises(controller.InputError, match=problem):
        controller.load_project(design)
