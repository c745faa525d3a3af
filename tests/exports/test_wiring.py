"""Channel order, phase offsets and chips' words. Expected bytes are worked out from the chips' formats."""

import pytest

from tests.exports.readers import READERS, c_numbers, run_vhdl
from tests.exports.samples import export, write_sample, write_states

WIRING = "[amplitudes]\nstep_db = 1\n[device]\nchannels = [4, 1, 2]\nphase_offsets = [0, 90, -22.5]"
ADAR1000 = '[device]\ndriver = "serprog"\nchip = "adar1000"\n'


@pytest.fixture
def wired(tmp_path):
    return write_sample(tmp_path, {"a": [1, 14, 0]}, 4, [0.1, 1, 0.01], WIRING)


def test_default_image_leaves_the_wiring_out_and_says_so(beamctl, tmp_path, wired):
    assert "--wired" in beamctl(*wired.arguments("bin", tmp_path / "out")).err
    assert list((tmp_path / "out").read_bytes()) == [1, 14, 0]
    assert "--wired" not in beamctl(*wired.arguments("bin", tmp_path / "out", "--no-wired")).err


def test_wired_header_is_in_channel_order_with_offsets(beamctl, wired):
    statements = """SHOW(BEAMCTL_ELEMENTS); EACH(c, BEAMCTL_CHANNELS) SHOW(beamctl_table[0][c]);
        EACH(c, BEAMCTL_CHANNELS) SHOW(beamctl_attenuators[c]);"""
    found = c_numbers(export(beamctl, wired, "c", "--wired"), statements)
    assert found == [3, *[2, 15, 0, 1], *[0, 40, 255, 20]]  # channel 3 has no element


def test_wired_csv_has_a_row_for_each_channel_in_use(beamctl, wired):
    rows = [line.split(",") for line in export(beamctl, wired, "csv", "--wired").read_text().splitlines()]
    assert [(*row[:3], row[-2]) for row in rows] == [
        ("channel", "element", "x_wavelengths", "code:a"),
        ("1", "2", "0", "2"),
        ("2", "3", "0.5", "15"),
        ("4", "1", "-0.5", "1"),
    ]


def test_wired_settings_are_those_of_the_element_on_each_channel(beamctl, tmp_path):
    states = write_states(tmp_path, "abcd")
    rows = [f"{element},{code},{code * 170},0,{10 * element + code}" for element in (1, 2) for code in (0, 1)]
    (tmp_path / "states.csv").write_text("\n".join(["element,code,phase_deg,gain_db,setting", *rows]))
    sample = write_sample(tmp_path, {"a": [0, 1]}, shifter=states, extra="[device]\nchannels = [2, 1]")
    assert list(export(beamctl, sample, "bin", "--content", "settings", "--wired").read_bytes()) == [21, 10]


@pytest.mark.parametrize("format_name", READERS)
def test_pe44820_words(beamctl, tmp_path, format_name):
    # 3 pad bits, D0 to D7, OPT (a copy of D6), A0 to A3. Element 2's offset is 64 codes.
    device = '[device]\ndriver = "serprog"\nchip = "pe44820"\nchannels = [4, 1]\nphase_offsets = [0, -90]'
    sample = write_sample(
        tmp_path, {"a": [0x8D, 0], "b": [0, 1]}, shifter='bits = 8\nsense = "lag"', extra=device
    )
    path = export(beamctl, sample, format_name, "--content", "chip")
    assert bytes(READERS[format_name](path, 8, 8)) == bytes.fromhex("0050 162C  1050 000C")


def test_a_word_can_be_a_whole_frame(beamctl, tmp_path):
    # Code 0 is I = 3F, Q = 20 at 014 and 015; code 32, 90 degrees, is I = 21, Q = 3D. Then the load.
    sample = write_sample(tmp_path, {"a": [0, 32]}, 7, extra=ADAR1000)
    frames = [0x00143F, 0x001520, 0x001621, 0x00173D, 0x082801]
    options = ["--content", "chip", "--word-bits", 24]
    assert READERS["memh"](export(beamctl, sample, "memh", *options), 24, 5) == frames
    assert export(beamctl, sample, "bin", *options).read_bytes().hex() == "".join(f"{f:06x}" for f in frames)


def test_header_holds_all_that_an_adar1000_needs(beamctl, tmp_path):
    sample = write_sample(tmp_path, {"a": [0, 32]}, 7, [1, 0], ADAR1000)
    header = export(beamctl, sample, "c", "--content", "chip")
    assert c_numbers(header, "SHOW(BEAMCTL_FRAMES); SHOW(BEAMCTL_FRAME_BITS);", "g++") == [5, 24]
    # The regulator comes first, and no reset. Full gain is code 127 with the attenuator out.
    for name, content, start in [
        ("startup", "startup", "040102"),
        ("amplitude", "amplitudes", "0010FF 001100"),
    ]:
        loop = f"EACH(f, BEAMCTL_{name.upper()}_FRAMES) EACH(b, BEAMCTL_{name.upper()}_FRAME_BYTES)"
        sent = bytes(c_numbers(header, f"{loop} SHOW(beamctl_{name}_frames[f][b]);"))
        assert sent.startswith(bytes.fromhex(start))
        assert export(beamctl, sample, "bin", "--content", f"chip-{content}").read_bytes() == sent


def test_each_frame_s_chip_select_is_exported(beamctl, tmp_path):
    device = '[device]\ndriver = "serprog"\nchip = "pe44820"\nchannels = [1, 17]\nchip_selects = [2, 5]'
    sample = write_sample(tmp_path, {"a": [0, 0]}, 8, extra=device)
    header, package, memh = (
        export(beamctl, sample, name, "--content", "chip") for name in ("c", "vhdl", "memh")
    )
    assert c_numbers(header, "EACH(f, BEAMCTL_FRAMES) SHOW(beamctl_selects[f]);") == [2, 5]
    loop = "for f in 0 to BEAMCTL_FRAMES - 1 loop show(integer'image(BEAMCTL_SELECTS(f))); end loop;"
    assert run_vhdl(package, loop) == ["2", "5"]
    assert "chip select 2, 5." in memh.read_text()


@pytest.mark.parametrize(
    ("bits", "options", "status", "message"),
    [
        (7, "chip", 2, "has 6 bits"),
        (6, "chip-startup", 2, "no chip-startup frames"),
        (6, "chip --no-wired", 2, "always carry"),
        (6, "chip --pack none --word-bits 8", 2, "needs 16 bits"),
        (6, "chip", 0, "only if the feed has them"),
    ],
)
def test_what_a_chip_can_t_do_is_said(beamctl, tmp_path, bits, options, status, message):
    device = '[device]\ndriver = "serprog"\nchip = "maps-010164"'
    sample = write_sample(tmp_path, {"a": [0, 0]}, bits, [1, 0.5], device)
    outcome = beamctl(*sample.arguments("bin", tmp_path / "out", "--content", *options.split()))
    assert outcome.status == status and message in outcome.err
