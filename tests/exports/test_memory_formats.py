"""Every memory format gives back the table's values, in order, to an outside tool."""

import zlib

import pytest
from intelhex import IntelHex

from controller.cli.console import load_project
from controller.exports.formats import format_names, load_format
from controller.exports.options import Options
from controller.files.outputs import write_file
from synth.fingerprint import design_hash
from tests.exports import readers
from tests.exports.readers import READERS
from tests.exports.samples import AWKWARD_NAMES, export, random_beams, write_sample, write_states

CASES = {
    "1 beam": (["only"], 5, 6),
    "1 bit": (["a", "b"], 9, 1),
    "9 bits": (["a", "b"], 3, 9),
    "16 bits": (["a", "b", "c"], 7, 16),
    "awkward names": (AWKWARD_NAMES, 3, 6),
    "over 64 KiB": ([f"b{index}" for index in range(257)], 128, 16),
}
WITH_COMMENTS = ["c", "coe", "memh", "mif", "vhdl"]
FOUR_CODES = {"a": [0, 5, 10, 63]}


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    """A sample and its project, whose figures are then worked out once for all the formats."""
    names, elements, bits = CASES[request.param]
    sample = write_sample(tmp_path_factory.mktemp("case"), random_beams(names, elements, bits), bits)
    return sample, load_project(sample.design, sample.table)


def test_every_memory_format_has_a_reader():
    assert sorted(READERS) == [name for name in format_names() if "word_bits" in load_format(name).OPTIONS]


@pytest.mark.parametrize("format_name", READERS)
def test_default_image_is_the_codes_and_nothing_else(case, format_name, tmp_path):
    sample, project = case
    path = tmp_path / f"out.{format_name}"
    write_file(path, load_format(format_name).render(project, Options()))
    shape = (8 if sample.bits <= 8 else 16, len(sample.codes))
    assert READERS[format_name](path, *shape) == sample.codes
    if format_name == "c":
        assert readers.read_c(path, *shape, "g++") == sample.codes
    if format_name == "vhdl":
        assert readers.read_vhdl(path, *shape, "08") == sample.codes


@pytest.mark.parametrize("format_name", READERS)
@pytest.mark.parametrize(
    ("options", "word_bits", "words"),
    [
        # The codes are 000000 000101 001010 111111.
        ("--pack high-first", 8, [0b00000000, 0b01010010, 0b10111111]),
        ("--pack low-first --word-bits 24", 24, [0b111111_001010_000101_000000]),
        ("--pack low-first --word-bits 64 --value-bits 16", 64, [0x003F_000A_0005_0000]),
        ("--bit-order lsb --word-bits 32", 32, [0, 0b101000, 0b010100, 0b111111]),
    ],
)
def test_packing_options(beamctl, tmp_path, format_name, options, word_bits, words):
    path = export(beamctl, write_sample(tmp_path, FOUR_CODES), format_name, *options.split())
    assert READERS[format_name](path, word_bits, len(words)) == words


@pytest.mark.parametrize("format_name", ["coe", "memh", "vhdl"])
@pytest.mark.parametrize("word_bits", [6, 31, 96])
def test_fpga_words_have_any_width(beamctl, tmp_path, format_name, word_bits):
    path = export(beamctl, write_sample(tmp_path, FOUR_CODES), format_name, "--word-bits", word_bits)
    assert READERS[format_name](path, word_bits, 4) == [0, 5, 10, 63]


@pytest.mark.parametrize("format_name", READERS)
def test_image_of_attenuator_codes(beamctl, tmp_path, format_name):
    amplitudes = [10 ** (-db / 20) for db in (6, 0, 31.5)] + [0]
    beams = random_beams(["a", "b"], 4, 6)
    sample = write_sample(tmp_path, beams, amplitudes=amplitudes, extra="[amplitudes]\nstep_db = 0.5")
    path = export(beamctl, sample, format_name, "--content", "attenuators")
    assert READERS[format_name](path, 8, 4) == [12, 0, 63, 255]


@pytest.mark.parametrize("format_name", READERS)
def test_image_of_settings(beamctl, tmp_path, format_name):
    states = write_states(tmp_path, ["010", "0x1F", "4095", "7.0"])
    sample = write_sample(tmp_path, {"a": [3, 0, 1], "b": [1, 1, 0]}, shifter=states)
    path = export(beamctl, sample, format_name, "--content", "settings")
    # 4095 is in no beam, yet it sets the word's width.
    assert READERS[format_name](path, 16, 6) == [7, 10, 31, 31, 31, 10]


@pytest.mark.parametrize("format_name", WITH_COMMENTS)
def test_comments_record_layout_hash_and_figures(beamctl, tmp_path, format_name):
    sample = write_sample(tmp_path, {"up": [0] * 8}, limits="loss_db = 0.5")
    text = export(beamctl, sample, format_name).read_text(encoding="ascii")
    assert design_hash(load_project(sample.design, sample.table).design) in text
    assert "1 x 8 words of 8 bits" in text and "element 1 first" in text
    assert f"{zlib.crc32(bytes(8)):08X}" in text
    # Eight equal elements in phase: the textbook sidelobe, and no loss.
    assert "sidelobe_db -12.80" in text and "loss_db 0.00 (limit 0.50)" in text
    assert tmp_path.name not in text and "design.toml" not in text


@pytest.mark.parametrize("format_name", ["coe", "memh", "mif"])
def test_amplitudes_are_in_the_comments_once(beamctl, tmp_path, format_name):
    beams = {"a": [0, 1], "b": [2, 3]}
    sample = write_sample(tmp_path, beams, amplitudes=[0.1, 1], extra="[amplitudes]\nstep_db = 0.25")
    text = export(beamctl, sample, format_name).read_text()
    assert text.count(" 0.100000, 1.000000\n") == text.count(" 80, 0\n") == 1


@pytest.mark.parametrize("format_name", ["bin", "ihex"])
@pytest.mark.parametrize(
    ("options", "data"),
    [
        ("", "3412 cdab"),
        ("--byte-order big", "1234 abcd"),
        ("--word-bits 24 --byte-order big", "001234 00abcd"),
        ("--pack high-first --word-bits 32", "1234abcd"),
        ("--pack high-first --word-bits 32 --byte-order little", "cdab3412"),
    ],
)
def test_byte_order(beamctl, tmp_path, format_name, options, data):
    path = export(beamctl, write_sample(tmp_path, {"a": [0x1234, 0xABCD]}, 16), format_name, *options.split())
    assert bytes(READERS[format_name](path, 8, None)) == bytes.fromhex(data)


@pytest.mark.parametrize("base", [0x100, 0xFFF9, 0x0800FFFF, 0xFFFFFFFF - 39])
def test_ihex_base_address(beamctl, tmp_path, base):
    sample = write_sample(tmp_path, random_beams(["a", "b"], 20, 8), 8)
    path = export(beamctl, sample, "ihex", "--base-address", hex(base))
    assert IntelHex(str(path)).todict() == dict(enumerate(sample.codes, base))
    assert list(readers.srecord_bytes(path, "-intel", "-offset", -base)) == sample.codes


def test_ihex_word_addresses_are_as_quartus_writes_them(beamctl, tmp_path):
    # Quartus II's own output, from github.com/python-intelhex/intelhex/issues/32.
    sample = write_sample(tmp_path, {"a": [0x8000, 0x8006, 0x800C]}, 16)
    records = export(beamctl, sample, "ihex", "--addressing", "words").read_text().split()
    assert records == [":0200000080007E", ":02000100800677", ":02000200800C70", ":00000001FF"]


def test_ihex_word_addresses_pass_64_k_words(beamctl, tmp_path):
    sample = write_sample(tmp_path, {"a": [0x1234, 0xABCD]}, 16)
    path = export(beamctl, sample, "ihex", "--addressing", "words", "--base-address", "0xFFFF")
    assert path.read_text().split() == [
        ":02FFFF001234BA",
        ":020000040001F9",
        ":02000000ABCD86",
        ":00000001FF",
    ]


def test_memh_and_mif_base_addresses_count_words(beamctl, tmp_path):
    sample = write_sample(tmp_path, {"a": [0x1234, 0xABCD]}, 16)
    assert readers.read_memh(export(beamctl, sample, "memh", "--base-address", 18), 16, 2, 18) == sample.codes
    assert (
        readers.read_mif(export(beamctl, sample, "mif", "--base-address", 18), 16, 20)
        == [0] * 18 + sample.codes
    )
