"""The analyzer drivers: their bytes, and what they do with wrong answers."""

from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.bench.simulator import MemoryLink
from drivers.analyzers import Analyzer, AnalyzerSettings
from drivers.errors import DeviceError, SettingError
from drivers.transports import open_link
from sim.analyzer import simulated_analyzer
from sim.faults import Faults
from sim.server import Server
from tests.support import needs_posix

FAMILIES = ["pna", "ena", "rs", "copper-mountain", "nanovna"]


class Canned:
    """Answers each query with the next of some replies."""

    def __init__(self, *replies):
        self.replies, self.heard = list(replies), []

    def new_connection(self):
        pass

    def receive(self, data):
        self.heard.append(data.decode().strip())
        return [self.replies.pop(0)] if b"?" in data and self.replies else []


def analyzer_on(instrument, frequency_hz=5.8e9, **keys):
    keys = {"max_frequency_hz": 300e9} | keys
    return Analyzer(AnalyzerSettings(**keys), frequency_hz, lambda settings, address: MemoryLink(instrument))


@pytest.mark.parametrize(
    ("family", "needed", "per_reading"),
    [
        ("pna", "SENS1:FREQ:CW 5800000000", ["SENS1:SWE:MODE SING;*OPC?", "CALC1:DATA? SDATA"]),
        ("ena", "SENS1:FREQ:STOP 5800000000", ["INIT1", "TRIG:SING;*OPC?", "CALC1:DATA:SDAT?"]),
        ("rs", "SENS1:SWE:TYPE POIN", ["INIT1:IMM;*OPC?", "CALC1:DATA? SDAT"]),
        ("copper-mountain", "CALC1:PAR1:SEL", ["INIT1", "TRIG:SING;*OPC?", "CALC1:SEL:DATA:SDAT?"]),
    ],
)
def test_each_family_has_its_commands_and_points_are_averaged(family, needed, per_reading):
    no_error = b'+0,"No error"\n'
    instrument = Canned(no_error, b"+5.8E+09\n", b"1\n", b"+1.0E-01,-2.0E-01,+3.0E-01,-4.0E-01\r\n", no_error)
    analyzer = analyzer_on(instrument, driver=family)
    analyzer.open()
    setup = list(instrument.heard)
    assert analyzer.read() == pytest.approx(0.2 - 0.3j)
    assert needed in setup
    assert not any("RST" in command or "PRES" in command for command in setup)
    assert instrument.heard[len(setup) : -1] == per_reading


@pytest.mark.parametrize("family", FAMILIES)
def test_a_second_run_works_and_the_instrument_is_left_sweeping(family):
    values = iter([1 + 2j, 3 + 4j, 5j, 7j])
    instrument = simulated_analyzer(family, lambda: next(values))
    for expected in (2 + 3j, 6j):
        with closing(analyzer_on(instrument, 2e9, driver=family, averages=2)) as analyzer:
            analyzer.open()
            assert analyzer.read() == pytest.approx(expected)
            assert not instrument.continuous
        assert instrument.continuous


@needs_posix
def test_nanovna_on_a_serial_port_with_split_replies():
    with Server(simulated_analyzer("nanovna", lambda: 0.25 - 0.5j), Faults(split=1.0)) as server:
        keys = AnalyzerSettings(driver="nanovna", address=server.serve_pty())
        with closing(
            Analyzer(keys, 2.4e9, lambda settings, address: open_link(address, settings))
        ) as analyzer:
            analyzer.open()
            assert [analyzer.read(), analyzer.read()] == [0.25 - 0.5j] * 2


def test_commands_can_be_replaced():
    instrument = Canned(b"0.5,0.5\n")
    keys = {
        "setup": ("F {frequency_hz}",),
        "trigger": (),
        "query": "S21?",
        "error_query": "",
        "frequency_query": "",
    }
    analyzer = analyzer_on(instrument, **keys)
    analyzer.open()
    assert analyzer.read() == 0.5 + 0.5j
    assert instrument.heard == ["F 5800000000", "S21?"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"driver": "pna"}, "refused a command"),
        ({"driver": "ena", "frequency_hz": 200e9}, "within its range"),
        ({"driver": "ena", "trigger": ("TRIG:SING;*OPC?",)}, "Trigger ignored"),
        ({"driver": "ena", "query": "*IDN?"}, "not pairs"),
    ],
)
def test_wrong_data_is_never_taken_for_a_reading(keys, message):
    analyzer = analyzer_on(simulated_analyzer("ena", lambda: 1j), **keys)
    with pytest.raises(DeviceError, match=message):
        analyzer.open()
        analyzer.read()


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.binary(max_size=40) | st.text("0123456789.,eE+- nanif", max_size=30).map(str.encode))
def test_any_reply_gives_a_finite_reading_or_an_error(reply):
    analyzer = analyzer_on(Canned(reply + b"\n"), setup=(), trigger=(), error_query="", frequency_query="")
    analyzer.open()
    try:
        assert abs(analyzer.read()) < 1e31
    except DeviceError as error:
        assert "not pairs" in str(error) or "points where" in str(error)


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.sampled_from(FAMILIES), st.lists(st.binary(max_size=30), max_size=5))
def test_a_simulated_analyzer_works_after_any_noise(family, pieces):
    instrument = simulated_analyzer(family, lambda: 0.5j)
    for piece in pieces:
        instrument.receive(piece)
    analyzer = analyzer_on(instrument, 2e9, driver=family)
    analyzer.open()
    assert analyzer.read() == 0.5j


def test_a_nanovna_is_never_trusted_at_another_frequency():
    instrument = simulated_analyzer("nanovna", lambda: 1j)
    with pytest.raises(SettingError, match=r"above the 2\.7 GHz"):
        analyzer_on(instrument, driver="nanovna", max_frequency_hz=None)
    analyzer = analyzer_on(instrument, driver="nanovna")
    analyzer.open()
    with pytest.raises(DeviceError, match="is at '1505032704'"):  # 5.8 GHz, wrapped at 32 bits
        analyzer.read()


@pytest.mark.parametrize("keys", [{}, {"setup": ("rbw 100",)}])
def test_a_tinysa_whose_display_is_in_watts_still_reads_dbm(keys):
    signal = {"size": 0.0}
    analyzer = analyzer_on(simulated_analyzer("tinysa", lambda: signal["size"]), driver="tinysa", **keys)
    analyzer.open()
    for size in (0.03, 0.0003):
        signal["size"] = size
        assert analyzer.read() == pytest.approx(size, rel=1e-4)


def test_a_tinysa_is_not_read_beyond_its_range():
    instrument = simulated_analyzer("tinysa", lambda: 0.1)
    instrument.highest_hz = 350_000_000  # the basic model's low input
    with pytest.raises(DeviceError, match=r"is at '350000000.*within its range"):
        analyzer_on(instrument, driver="tinysa").open()


def test_an_ena_that_is_left_in_a_segment_sweep_is_noticed():
    setup = ("CALC1:PAR1:DEF S21", "CALC1:PAR1:SEL", "TRIG:SOUR BUS", "FORM:DATA ASC")
    analyzer = analyzer_on(
        simulated_analyzer("ena", lambda: 1j), driver="ena", setup=setup, frequency_query=""
    )
    analyzer.open()
    with pytest.raises(DeviceError, match="11 points"):
        analyzer.read()


def test_any_meter_by_its_own_commands_averages_power():
    instrument = Canned(b"-10.0\n", b"-2.0E+01 dBm\r\n", b"9.9E37\n")
    analyzer = analyzer_on(instrument, reads="dbm", query="POW?", averages=2)
    analyzer.open()
    assert analyzer.read() ** 2 == pytest.approx((0.1 + 0.01) / 2)
    assert instrument.heard == ["POW?", "POW?"]
    with pytest.raises(DeviceError, match="overload"):
        analyzer.read()
