"""Seeded round trips of the packing options, and of users' text."""

import csv
import io
import json
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from controller.exports.names import identifiers, quoted
from controller.exports.packing import WordLayout
from controller.files.text.cells import csv_line

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
# A small alphabet makes names collide.
names = st.text() | st.text("aA_- 1.é波*/?\\", max_size=4)


def unpack(words, layout, count):
    """Pick out each bit on its own, as firmware that follows the manual would."""
    values = []
    for index in range(count):
        value = 0
        for bit in range(layout.value_bits):
            if layout.pack == "none":
                word, place = index, bit
            elif layout.pack == "low-first":
                word, place = divmod(index * layout.value_bits + bit, layout.word_bits)
            else:
                word, from_top = divmod((index + 1) * layout.value_bits - 1 - bit, layout.word_bits)
                place = layout.word_bits - 1 - from_top
            weight = bit if layout.bit_order == "msb" else layout.value_bits - 1 - bit
            value |= (words[word] >> place & 1) << weight
        values.append(value)
    return values


@seeded
@given(st.data(), st.integers(1, 24), st.sampled_from(["none", "high-first", "low-first"]), st.booleans())
def test_packing_round_trip(data, value_bits, pack, reverse):
    word_bits = data.draw(st.integers(value_bits if pack == "none" else 1, 100))
    values = data.draw(st.lists(st.integers(0, (1 << value_bits) - 1), min_size=1, max_size=30))
    layout = WordLayout(word_bits, value_bits, pack, "lsb" if reverse else "msb")
    words = layout.words(values)
    assert unpack(words, layout, len(values)) == values
    assert len(words) == (len(values) if pack == "none" else -(-len(values) * value_bits // word_bits))
    assert max(words) < 1 << word_bits
    assert sum(word.bit_count() for word in words) == sum(value.bit_count() for value in values)  # zero fill


@seeded
@given(st.lists(names, unique=True, max_size=12))
def test_identifiers_are_valid_distinct_and_free_of_order(beams):
    found = identifiers(beams)
    assert list(found) == beams and len(set(found.values())) == len(beams)
    assert all(re.fullmatch(r"[A-Z0-9]+(_[A-Z0-9]+)*", name) and len(name) <= 40 for name in found.values())
    assert identifiers(reversed(beams)) == found


def test_identifiers_stay_readable():
    expected = {
        "30deg": "30DEG",
        "flat-top": "FLAT_TOP",
        "scan-30": "SCAN_M30",
        "scan+30": "SCAN_30",
        "tilt -2.5°": "TILT_M2P5DEG",
        "été": "ETE",
        "波": "U6CE2",
    }
    assert identifiers(expected) == expected


def test_a_name_that_copies_another_s_suffix_keeps_clear_of_it():
    suffixed = identifiers(["flat-top", "flat_top"])["flat-top"]
    found = identifiers(["flat-top", "flat_top", suffixed.lower()])
    assert found["flat_top"] == "FLAT_TOP" and len(set(found.values())) == 3


@seeded
@given(names)
def test_quoted_text_is_inert_and_reversible(name):
    text = quoted(name)
    assert json.loads(text) == name
    assert text.isascii() and text.isprintable() and not set(text) & set("*?%;") and text.endswith('"')


@seeded
@given(st.lists(st.text(), min_size=2, max_size=5))
def test_csv_line_round_trip(cells):
    assert list(csv.reader(io.StringIO(csv_line(cells), newline=""))) == [cells]
