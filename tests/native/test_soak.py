"""A short run of benchmarks/soak.py, with more faults."""

from dataclasses import replace

import pytest

from benchmarks.soak import FAULTS, TARGETS, soak
from drivers.bus.banks.adar1000.memory import BeamMemory
from drivers.native.session import Session
from tests.native.rig import needs_pty


@pytest.mark.parametrize(
    ("carrier", "capacity"), [pytest.param("pty", None, marks=needs_pty), ("visa", None), ("tcp", 2)]
)
def test_no_beam_is_named_falsely_and_every_switch_recovers(tmp_path, carrier, capacity):
    faults = replace(FAULTS, seed=7, disconnect=0.02, power_cycle=0.03, late=0.02, capacity=capacity)
    tally = soak(tmp_path, carrier, 200, faults)
    assert (tally.false_claims, tally.unrecovered) == (0, 0)
    assert tally.claims >= 200
    assert tally.errors > 0


@pytest.mark.parametrize("name", TARGETS)
def test_the_other_drivers_name_no_beam_falsely(tmp_path, name):
    faults = replace(FAULTS, seed=7, disconnect=0.03, power_cycle=0.05)
    tally = soak(tmp_path, "tcp", 80, faults, TARGETS[name])
    assert (tally.false_claims, tally.unrecovered) == (0, 0)
    assert tally.claims >= 80


def test_the_soak_catches_a_beam_memory_that_is_trusted(tmp_path, monkeypatch):
    recall = BeamMemory.recall
    monkeypatch.setattr(BeamMemory, "recall", lambda self, position: recall(self, position) or True)
    faults = replace(FAULTS, power_cycle=0.2)
    assert soak(tmp_path, "tcp", 40, faults, TARGETS["serprog, beam memory"]).false_claims > 0


def test_the_soak_catches_a_driver_that_does_not_name_its_table(tmp_path, monkeypatch):
    ask = Session.ask
    monkeypatch.setattr(
        Session, "ask", lambda self, line, **more: ask(self, line.partition(" IF ")[0], **more)
    )
    assert soak(tmp_path, "tcp", 40, replace(FAULTS, power_cycle=0.1, capacity=2)).false_claims > 0
