"""The whole loop, as one command."""

import re


def test_calibration_brings_the_true_sidelobes_to_prediction_and_limit(beamctl):
    result = beamctl("demo", "--seed", 0)
    assert (result.status, result.err) == (0, "")
    rows = [list(map(float, row)) for row in re.findall(r"(-?[\d.]+) +(-?[\d.]+) +(-?[\d.]+)\n", result.out)]
    assert len(rows) == 8
    assert all(true > limit + 10 for limit, _, true in rows[:4])
    assert all(abs(true - predicted) <= 1 and true <= limit + 1 for limit, predicted, true in rows[4:])
    assert int(re.search(r"with (\d+) readings", result.out)[1]) <= 6000
