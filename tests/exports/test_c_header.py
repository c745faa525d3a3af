"""What the C header holds beside the image."""

import re
import zlib

import pytest

from tests.exports.readers import COMPILERS, STRICT, c_numbers, run, run_c, split_words
from tests.exports.samples import AWKWARD_NAMES, export, random_beams, write_sample, write_states


@pytest.mark.parametrize("compiler", COMPILERS)
def test_each_beam_has_its_own_index_and_its_exact_name(beamctl, tmp_path, compiler):
    header = export(beamctl, write_sample(tmp_path, random_beams(AWKWARD_NAMES, 2, 4), 4), "c")
    macros = re.findall(r"#define (BEAMCTL_BEAM_\w+)", header.read_text(encoding="ascii"))
    statements = "".join(f"SHOW({macro});" for macro in macros)
    statements += """EACH(b, BEAMCTL_BEAMS) {
        for (const char *c = beamctl_names[b]; *c; c++) printf("%02x", (unsigned)(unsigned char)*c);
        puts("");
    }"""
    printed, count = run_c(header, statements, compiler), len(AWKWARD_NAMES)
    assert [int(index) for index in printed[:count]] == list(range(count))
    assert [bytes.fromhex(name).decode() for name in printed[count:]] == AWKWARD_NAMES


@pytest.mark.parametrize("compiler", COMPILERS)
def test_header_compiles_alone_with_nothing_used(beamctl, tmp_path, compiler):
    header = export(beamctl, write_sample(tmp_path, {"a": [0, 1]}), "c")
    run(tmp_path, compiler, *COMPILERS[compiler], *STRICT, "-c", header.name, "-o", "alone.o")
    assert (tmp_path / "alone.o").exists()


def test_sizes_checksum_and_amplitudes(beamctl, tmp_path):
    beams = {"left": [1, 2, 1000], "flat-top": [4, 5, 6]}
    sample = write_sample(tmp_path, beams, 10, [0.1, 1, 0], "[amplitudes]\nstep_db = 0.25")
    expected = {
        "BEAMS": 2,
        "ELEMENTS": 3,
        "CHANNELS": 3,
        "BITS": 10,
        "WORD_BITS": 16,
        "PLAIN_CODES": 1,
        "PLAIN_SETTINGS": 0,
        "ATTENUATOR_STEP_DB * 8": 2,
        "BEAM_FLAT_TOP": 1,
        "AMPLITUDE_ONE": 65535,
        "ATTENUATOR_STEP_MDB": 250,
        "ATTENUATOR_MOST_STEPS": 80,
        "CRC32": zlib.crc32(bytes.fromhex("0100 0200 e803 0400 0500 0600")),
    }
    statements = "".join(f"SHOW(BEAMCTL_{name});" for name in expected)
    statements += "EACH(e, 3) SHOW(beamctl_amplitudes[e]); EACH(e, 3) SHOW(beamctl_attenuators[e]);"
    found = c_numbers(export(beamctl, sample, "c"), statements)
    assert found == [*expected.values(), 6554, 65535, 0, 80, 0, 255]


@pytest.mark.parametrize("options", ["--pack low-first", "--bit-order lsb"])
def test_firmware_can_tell_that_words_are_not_plain_codes(beamctl, tmp_path, options):
    header = export(beamctl, write_sample(tmp_path, {"a": [0, 1]}), "c", *options.split())
    assert c_numbers(header, "SHOW(BEAMCTL_PLAIN_CODES);") == [0]


def test_headers_with_different_prefixes_share_a_program(beamctl, tmp_path):
    for prefix, codes in {"rx": [1, 2], "Tx_2": [3, 4]}.items():
        header = export(beamctl, write_sample(tmp_path, {"a": codes}), "c", "--prefix", prefix)
        header.rename(tmp_path / f"{prefix}.h")
    both = tmp_path / "both.h"
    both.write_text('#include "rx.h"\n#include "Tx_2.h"\n')
    assert c_numbers(both, "SHOW(rx_table[RX_BEAM_A][1]); SHOW(tx_2_table[TX_2_BEAM_A][1]);") == [2, 4]


@pytest.mark.parametrize(
    ("settings", "form", "printed"),
    [
        (["010", "0x1F", "4095", "70000"], "%u", ["70000", "10", "31"]),
        (["-1.5", "2", "3", "1e-3"], "%g", ["0.001", "-1.5", "2"]),
        (["1.5V", "??/", "3", "*/\\"], "%s", ["*/\\", "1.5V", "??/"]),
    ],
)
def test_settings_take_the_type_that_fits(beamctl, tmp_path, settings, form, printed):
    sample = write_sample(
        tmp_path, {"a": [0, 0, 0], "b": [3, 0, 1]}, shifter=write_states(tmp_path, settings)
    )
    statements = f'EACH(e, 3) printf("{form}\\n", beamctl_settings[BEAMCTL_BEAM_B][e]);'
    assert run_c(export(beamctl, sample, "c"), statements) == printed


@pytest.mark.parametrize(("names", "bits"), [(["only"], 1), (["a", "b"], 16), (AWKWARD_NAMES, 6)])
def test_avr_gcc_puts_every_value_in_flash(beamctl, tmp_path, names, bits):
    sample = write_sample(tmp_path, random_beams(names, 5, bits), bits, extra="[amplitudes]\nstep_db = 1")
    (tmp_path / "main.c").write_text(f"""
        #include <avr/pgmspace.h>
        #define BEAMCTL_FLASH PROGMEM
        #include "{export(beamctl, sample, "c").name}"
        const void *const used[] = {{beamctl_table, beamctl_amplitudes, beamctl_attenuators, beamctl_names}};
    """)
    run(
        tmp_path, "avr-gcc", "-mmcu=atmega328p", "-std=c99", "-Os", *STRICT, "-fdata-sections", "-c", "main.c"
    )
    sections = run(tmp_path, "avr-objdump", "-h", "main.o")
    assert re.findall(r"(\.[\w.]+)\.beamctl_", sections) == [".progmem.data"] * 4
    run(tmp_path, "avr-objcopy", "-O", "binary", "-j", ".progmem.data.beamctl_table", "main.o", "flash.bin")
    assert split_words((tmp_path / "flash.bin").read_bytes(), bits) == sample.codes
