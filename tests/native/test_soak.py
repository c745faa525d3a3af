"""A short run of benchmarks/soak.py, with more faults."""

from dataclasses import replace

import pytest

from benchmarks.soak import FAULTS, soak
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


def test_the_soak_catches_a_driver_that_does_not_name_its_table(tmp_path, monkeypatch):
    ask = Session.ask
    monkeypatch.setattr(
        Session, "ask", lambda self, line, **more: ask(self, line.partition(" IF ")[0], **more)
    )
    assert soak(tmp_path, "tcp", 40, replace(FAULTS, power_cycle=0.1, capacity=2)).false_claims > 0
