"""The export command: its files, its options and its refusals."""

import os
import subprocess

import pytest

from controller.cli.console import load_project
from controller.exports.formats import format_names
from tests.exports.samples import export, write_sample, write_states
from tests.support import BEAMCTL, ROOT

# Both beams point straight up, so they miss no limit. 13 and 10 are CR and LF.
NEEDED_OPTIONS = "[export.tmytek]\nrx_gain_db = 0\n"
BEAMS = {"a": [10, 10], "b": [13, 13]}


@pytest.fixture
def sample(tmp_path):
    return write_sample(tmp_path, BEAMS)


def folder_contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("format_name", format_names())
def test_check_passes_until_the_table_changes(beamctl, tmp_path, format_name):
    sample = write_sample(tmp_path, BEAMS, extra=NEEDED_OPTIONS)
    out = tmp_path / "made" / "out.x"
    out.parent.mkdir()
    check = sample.arguments(format_name, out, "--check")
    missing = beamctl(*check)
    assert (missing.status, folder_contents(out.parent)) == (1, {})
    assert "is missing" in missing.err and str(out.with_suffix("")) in missing.err

    assert beamctl(*check[:-1]).status == 0
    assert beamctl(*check).status == 0
    if format_name != "bin":
        for name, data in folder_contents(out.parent).items():
            (out.parent / name).write_bytes(data.replace(b"\n", b"\r\n"))
        assert beamctl(*check).status == 0

    before = folder_contents(out.parent)
    write_sample(tmp_path, BEAMS | {"b": [14, 14]}, extra=NEEDED_OPTIONS)
    stale = beamctl(*check)
    assert (stale.status, folder_contents(out.parent)) == (1, before)
    assert stale.err.count("is stale") == 1 and str(out.with_suffix("")) in stale.err


@pytest.mark.parametrize("data", [b"\r\n\r\n\r\r", b"\n\n\r\r\0", b"\n\n\r"])
def test_check_of_a_binary_is_exact(beamctl, tmp_path, sample, data):
    (tmp_path / "out").write_bytes(data)
    assert beamctl(*sample.arguments("bin", tmp_path / "out", "--check")).status == 1


def test_check_sees_a_changed_design_under_the_same_table(beamctl, tmp_path, sample):
    check = sample.arguments("c", export(beamctl, sample, "c"), "--check")
    sample.design.write_text("# a comment changes nothing\n" + sample.design.read_text())
    assert beamctl(*check).status == 0
    write_sample(tmp_path, BEAMS, extra='[element]\nkind = "cosine"')
    assert "is stale" in beamctl(*check).err


def test_search_cache_and_table_file_give_the_same_bytes(beamctl, tmp_path, monkeypatch):
    extra = NEEDED_OPTIONS + "[amplitudes]\ndynamic_range = 4\nstep_db = 0.5"
    design = write_sample(tmp_path, {"a": [0] * 7, "b": [0] * 7}, extra=extra).design
    monkeypatch.setenv("BEAMCTL_CACHE_DIR", str(tmp_path / "cache"))

    def export_all(name, *options):
        (tmp_path / name).mkdir()
        for format_name in format_names():
            beamctl(
                "export", design, "--format", format_name, "--out", tmp_path / name / format_name, *options
            )
        return folder_contents(tmp_path / name)

    beamctl("export", design, "--format", "c", "--out", tmp_path / "searched.h")
    cached = export_all("cached")
    assert len(cached) == len(format_names()) + 1  # hfss has a file for each beam
    assert cached["c"] == (tmp_path / "searched.h").read_bytes()
    assert export_all("pinned", "--table", tmp_path / "cached" / "json") == cached


@pytest.mark.parametrize("format_name", ["bin", "csv"])
def test_standard_output_has_the_file_s_bytes_in_any_locale(beamctl, tmp_path, format_name):
    sample = write_sample(tmp_path, {"波": [10, 10], "b": [200, 200]}, 8)
    command = [*BEAMCTL, *map(str, sample.arguments(format_name, "-"))]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, capture_output=True, check=True, cwd=ROOT, env=environment)
    assert done.stdout == export(beamctl, sample, format_name).read_bytes()


def test_a_missed_limit_still_writes_the_file(beamctl, tmp_path):
    sample = write_sample(tmp_path, {"a": [0, 8]}, limits="loss_db = 0.1")  # 45 degrees apart: 0.69 dB
    outcome = beamctl(*sample.arguments("memh", tmp_path / "out"))
    assert outcome.status == 1 and "a: loss_db is 0.69" in outcome.err
    assert "loss_db 0.69 (limit 0.10 MISSED)" in (tmp_path / "out").read_text()


@pytest.mark.parametrize("name", ["design.toml", "table.json", "states.csv", "link"])
def test_inputs_are_never_overwritten(beamctl, tmp_path, name):
    sample = write_sample(tmp_path, {"a": [0, 0]}, shifter=write_states(tmp_path, "abcd"))
    os.link(sample.table, tmp_path / "link")
    before = folder_contents(tmp_path)
    outcome = beamctl(*sample.arguments("json", tmp_path / name))
    assert (outcome.status, folder_contents(tmp_path)) == (2, before)
    assert "would be lost" in outcome.err


def test_a_table_that_does_not_fit_is_refused(beamctl, tmp_path, sample):
    sample.design.write_text(sample.design.read_text().replace("elements = 2", "elements = 3"))
    outcome = beamctl(*sample.arguments("bin", tmp_path / "out"))
    assert outcome.status == 2 and "table.json" in outcome.err and not (tmp_path / "out").exists()


def test_flags_beat_the_format_s_table_which_beats_the_common_one(beamctl, tmp_path):
    tables = (
        '[export]\nword_bits = 16\nbyte_order = "big"\n[export.bin]\nword_bits = 24\n[export.c]\nprefix = "x"'
    )
    sample = write_sample(tmp_path, {"a": [1, 2]}, extra=tables)
    assert export(beamctl, sample, "ihex").read_text().startswith(":0400000000010002")
    assert export(beamctl, sample, "bin").read_bytes() == bytes.fromhex("000001 000002")
    assert export(beamctl, sample, "bin", "--word-bits", 32).read_bytes() == bytes.fromhex(
        "00000001 00000002"
    )


def test_amplitudes_off_the_steps_are_refused_not_rounded(beamctl, tmp_path):
    sample = write_sample(tmp_path, BEAMS, amplitudes=[1, 0.5], extra="[amplitudes]\nstep_db = 4")
    outcome = beamctl(*sample.arguments("c", tmp_path / "out"))
    assert outcome.status == 2 and "step_db" in outcome.err


@pytest.mark.parametrize(
    ("format_name", "options", "extra", "message"),
    [
        ("bin", "--word-bits 5", "", "needs 6 bits and does not fit a word of 5"),
        ("bin", "--pack low-first --value-bits 5", "", "needs 6 bits and does not fit in 5"),
        ("bin", "--word-bits 8 --value-bits 9", "", "needs 9 bits"),
        ("bin", "--word-bits 0", "", "--word-bits is out of range"),
        ("bin", "--content attenuators", "", "step_db in [amplitudes]"),
        ("bin", "--content attenuators --word-bits 5", "[amplitudes]\nstep_db = 0.5", "needs 6 bits"),
        ("bin", "--content settings", "", "setting column"),
        ("bin", "--content chip", "", 'driver = "serprog"'),
        ("bin", "--base-address 16", "", "--base-address does not apply to bin, only to ihex, memh, mif"),
        ("c", "--byte-order big", "", "--byte-order does not apply to c"),
        ("c", "--word-bits 65", "", "at most 64"),
        ("c", "--prefix 2x", "", "starting with a letter"),
        ("vhdl", "--prefix a__b", "", "single underscores"),
        ("csv", "--word-bits 8", "", "does not apply to csv"),
        ("json", "--wired", "", "does not apply to json"),
        ("ihex", "--base-address 0xFFFFFFFE", "", "at most 0xFFFFFFFC"),
        ("ihex", "--base-address 0800", "", "like 4096 or 0x1000"),
        ("ihex", "--base-address -1", "", "out of range"),
        ("ihex", "--addressing words --word-bits 2048", "", "255 bytes"),
        ("hfss", "--port a", "", "2 elements, but"),
        ("hfss", "--port a --port a", "", "given 2 times"),
        ("hfss", "--port =p{element}", "", "can't be a port name"),
        ("hfss", "--beam c", "", "Its beams are 'a', 'b'"),
        ("bin", "", '[export]\nprefix = "x"', "design.toml: [export] prefix does not apply to bin"),
        ("bin", "", "[export]\nword_bit = 8", "word_bits"),
        ("bin", "", "[export.c]\nbase_address = 8", "[export.c] base_address does not apply to c"),
        ("bin", "", "[export.hex]\nword_bits = 8", "'hex' is no format. Use one of: bin, c,"),
        ("bin", "", "[export]\nc = 8", "must be a table"),
    ],
)
def test_refusals_say_why_and_leave_the_old_file(beamctl, tmp_path, format_name, options, extra, message):
    sample = write_sample(tmp_path, BEAMS, amplitudes=[1, 0.1], extra=extra)
    (tmp_path / "out").write_text("old")
    before = folder_contents(tmp_path)
    outcome = beamctl(*sample.arguments(format_name, tmp_path / "out", *options.split()))
    assert (outcome.status, folder_contents(tmp_path)) == (2, before)
    assert message in outcome.err


@pytest.mark.parametrize("setting", ["2.5", "-1", "3 V"])
def test_only_whole_settings_become_words(beamctl, tmp_path, setting):
    sample = write_sample(tmp_path, {"a": [0, 0]}, shifter=write_states(tmp_path, ["0", "1", setting, "4"]))
    outcome = beamctl(*sample.arguments("bin", tmp_path / "out", "--content", "settings"))
    assert outcome.status == 2 and f"{setting!r} in its states file is not a whole number" in outcome.err


@pytest.mark.parametrize(
    ("format_name", "out", "options", "message"),
    [
        ("hfss", "-", [], "--beam"),
        ("c", "-", ["--check"], "file to check"),
        ("c", "", [], "file to write"),
        ("c", ".", [], "names a folder"),
        ("c", "absent/out.h", [], "Create its folder"),
    ],
)
def test_places_that_can_t_be_written(
    beamctl, tmp_path, sample, monkeypatch, format_name, out, options, message
):
    monkeypatch.chdir(tmp_path)
    outcome = beamctl(*sample.arguments(format_name, out, *options))
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


@pytest.mark.parametrize("format_name", ["csv", "vhdl"])
def test_digits_that_the_table_file_drops_change_nothing(beamctl, tmp_path, monkeypatch, format_name):
    # Each is just short of a tie at nine decimals, and on the tie once rounded to twelve.
    amplitudes = [1.0] + [0.9 + step * 1e-9 + 4.999e-10 for step in range(15)]
    sample = write_sample(tmp_path, {"a": [0] * 16}, amplitudes=amplitudes)
    found = load_project(sample.design, sample.table)
    monkeypatch.setattr("controller.cache.cached_synthesis", lambda *_, **__: (found.table, found.report))
    beamctl("export", sample.design, "--format", "json", "--out", sample.table)
    assert beamctl("export", sample.design, "--format", format_name, "--out", tmp_path / "out").status == 0
    assert beamctl(*sample.arguments(format_name, tmp_path / "out", "--check")).status == 0
