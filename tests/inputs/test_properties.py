"""Whatever a file holds, a reader gives a usable result or an InputError; and what we write reads back."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from controller.files.design.document import KEYS
from controller.files.design.reader import read_design
from controller.files.tables.points_file import read_points
from controller.files.tables.states_file import read_states, states_csv
from controller.files.tables.table_file import read_table, table_json
from controller.files.text.toml_text import read_toml
from synth.table import Table
from tests.inputs.designs import design
from tests.support import EXAMPLES

FIXTURES = Path(__file__).parent / "fixtures"
DESIGNS = [
    (EXAMPLES / f"{name}.toml").read_text("utf-8")
    for name in ("demo", "grid", "collinear20", "ring25", "ring24-dipoles")
]
seeded = settings(
    derandomize=True, deadline=None, database=None, max_examples=200, suppress_health_check=list(HealthCheck)
)

scalars = st.sampled_from(
    ["0", "1", "-1", "2", "0.5", "90", "-180", "1e-320", "1e308", "nan", "true", "1979-05-27", "9" * 30]
) | st.sampled_from(['""', '"14 mm"', '"1e999"', '"."', '"ramp"', '"points"', '"taylor"', "30°", "−3 dB"])
inner_keys = st.sampled_from(["min", "max", "each", "from", "to", "step", "span", "depth_db", "azimuth"])
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(inner_keys, inner, max_size=3).map(
            lambda table: "{" + ", ".join(f"{key} = {value}" for key, value in table.items()) + "}"
        )
    ),
    max_leaves=4,
)


@st.composite
def damaged(draw, original):
    data = bytearray(original)
    pieces = st.binary(max_size=3) | st.sampled_from([b'"', b",", b";", b"\n", b"-", b"[", b"9e99", b"."])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.integers(0, 4))] = draw(pieces)
    return bytes(data)


def outcome(reader, path, *arguments):
    """Return what was read, or None after a refusal that names the file on one line."""
    try:
        return reader(path, *arguments)
    except InputError as error:
        assert path.name in str(error)
        assert str(error).isprintable()
        return None


def check_design(path):
    if source := outcome(read_design, path):
        assert source.design.layout.elements >= 2
        for beam in source.design.beams:
            low, high = beam.cover.span
            assert low <= high
            assert beam.main_lobe is None or beam.main_lobe.span[0] - 1e-6 <= low


@seeded
@given(st.sampled_from(DESIGNS), st.data(), values)
def test_design_with_any_value_for_any_key(write, text, data, value):
    header = data.draw(st.sampled_from(list(re.finditer(r"^\[(\w+).*\n", text, re.MULTILINE))))
    key = data.draw(st.sampled_from(KEYS[header[1]]))
    rest = re.sub(rf"^{key} = .*\n", "", text[header.end() :], count=1, flags=re.MULTILINE)
    check_design(write("design.toml", f"{text[: header.end()]}{key} = {value}\n{rest}"))


@seeded
@given(st.sampled_from(DESIGNS).flatmap(lambda text: damaged(text.encode())))
def test_damaged_design(write, content):
    check_design(write("design.toml", content))


@seeded
@given(values)
def test_mending_changes_no_valid_value(write, value):
    value = value.replace("30°", "30").replace("−3 dB", "-3").replace("1979-05-27", "7")
    mended, _ = read_toml(write("design.toml", f"slip = 10GHz\nvalue = {value}"))
    assert repr(mended["value"]) == repr(tomllib.loads(f"value = {value}")["value"])


@seeded
@given(damaged((FIXTURES / "table-v1.json").read_bytes()))
def test_damaged_table(write, content):
    if table := outcome(read_table, write("t.json", content), read_design(FIXTURES / "table-v1.toml")):
        assert table.amplitudes.max() == 1
        assert all(0 <= code < 16 for codes in table.codes.values() for code in codes)


@seeded
@given(damaged((FIXTURES / "states-v1.csv").read_bytes()))
def test_damaged_states(write, content):
    if states := outcome(read_states, write("s.csv", content), 2):
        assert len(states.s21) == 2
        assert np.isfinite(states.s21).all()


@seeded
@given(damaged(b"element;x (mm);y (mm)\n1;0;0\n2;14,5;0\n3;0;14,5\n"))
def test_damaged_points(write, content):
    points = outcome(read_points, write("p.csv", content), 1e10)
    assert points is None or np.isfinite(points).all()


@seeded
@given(
    st.text(min_size=1).filter(str.strip),
    st.lists(st.tuples(st.integers(0, 15), st.floats(0.001, 1)), min_size=2),
)
def test_table_round_trip(read, write, name, elements):
    codes, amplitudes = map(np.array, zip(*elements, strict=True))
    quoted = json.dumps(name, ensure_ascii=False).replace("\x7f", "\\u007f")
    source = read(
        design(array=f"elements = {len(codes)}; spacing = 0.5").replace("beams.a", f"beams.{quoted}")
    )
    positions = np.outer(np.arange(len(codes)), [0.5, 0, 0])
    text = table_json(source, Table(positions, amplitudes / amplitudes.max(), {name: codes}))
    table = read_table(write("t.json", text), source)
    assert table.codes[name].tolist() == codes.tolist()
    assert table.amplitudes == pytest.approx(amplitudes / amplitudes.max())
    assert table_json(source, table) == text


@seeded
@given(
    st.lists(st.complex_numbers(min_magnitude=1e-4, max_magnitude=100), min_size=2), st.sampled_from(",;\t")
)
def test_states_round_trip(write, s21, separator):
    text = states_csv(np.array(s21)).replace(",", separator)
    text = text if separator == "," else text.replace(".", ",")
    assert read_states(write("s.csv", text)).s21[0] == pytest.approx(s21, rel=1e-4)
