"""Measuring an array whose device belongs to a service."""

import pytest

from controller import load_project, open_bench
from tests.bench.rigs import serving
from tests.measure.test_measure import CLEAN, array_factor_db, column, measure

OFFSETS = "[device]\nphase_offsets = [45, 0, -90, 180]"


@pytest.fixture
def served(make_lab):
    """Yield a lab, the service's URL, and another client, which has steered the array."""
    lab = make_lab(more=OFFSETS, errors=CLEAN)
    project = load_project(lab.design, lab.table)
    with serving(project, lab.simulator.address) as url, open_bench(project, url) as other:
        other.steer(-30)
        yield lab, url, other


def test_a_cut_is_the_array_factor_and_the_steered_beam_comes_back(served, beamctl):
    lab, url, other = served
    more = ["--device", url, "--positioner", lab.turntable_address, "--span", -35, -5, "--step", 10]
    result, rows = measure(beamctl, lab, "aside", *more)
    assert result.status == 0, result.err
    assert column(rows, "level_db") == pytest.approx(array_factor_db("aside", range(-35, 0, 10)), abs=0.05)
    assert other.refresh().steered == (-30, 0)


def test_verify_tells_a_sound_array_from_a_broken_one(served, beamctl):
    lab, url, _ = served
    command = ["verify", lab.design, "--table", lab.table, *lab.addresses, "--device", url]
    assert beamctl(*command).status == 0
    lab.truth.states[1] = 0
    assert beamctl(*command).status == 1


def test_another_clients_switch_ends_the_measurement_and_stays(served, beamctl):
    lab, url, other = served
    lab.before_reading = lambda count: count == 3 and other.switch("aside")
    result, rows = measure(beamctl, lab, "ahead", "--device", url, "--positioner", lab.turntable_address)
    assert (result.status, "another client" in result.err, len(rows)) == (3, True, 3)
    assert other.refresh().beam == "aside"


def test_calibrate_asks_for_the_device_itself(served, beamctl):
    lab, url, _ = served
    result = beamctl("calibrate", lab.design, *lab.addresses, "--device", url)
    assert (result.status, "Stop the service" in result.err, lab.readings) == (2, True, 0)
