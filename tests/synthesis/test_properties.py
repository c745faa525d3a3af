"""Seeded designs of every layout and shifter, judged by `dense_judge`."""

import pytest

from tests.synthesis import dense_judge


@pytest.mark.parametrize("seed", range(24))
def test_a_dense_judge_agrees_with_the_verdict(seed, tmp_path):
    assert dense_judge.verdict_faults(seed, tmp_path, searched=seed % 3 == 0) == []


@pytest.mark.parametrize("seed", range(24))
def test_plain_steering_is_a_floor(seed, tmp_path):
    assert dense_judge.floor_faults(seed, tmp_path) == []


@pytest.mark.parametrize("seed", range(10))
def test_no_known_table_beats_a_bound(seed, tmp_path):
    assert dense_judge.bound_faults(seed, tmp_path) == []
