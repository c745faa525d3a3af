import numpy as np
import pytest
from scipy.signal import find_peaks, windows

from synth.errors import DesignError
from synth.model import tapers


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize("count", [3, 8, 17, 64])
@pytest.mark.parametrize("level_db", [20, 45])
def test_tapers_match_scipy(count, level_db):
    assert np.allclose(tapers.chebyshev(count, -level_db), windows.chebwin(count, level_db))
    for ours, theirs in [
        (tapers.taylor(count, -level_db, 5), windows.taylor(count, 5, level_db)),
        (tapers.cosine_on_pedestal(count), windows.cosine(count)),
    ]:
        assert np.allclose(ours, theirs / theirs.max(), atol=1e-6)


@pytest.mark.parametrize("levels_db", [[-40, -35, -30, -25], [-20, -30, -20], [-25]])
def test_hyneman_gives_each_near_sidelobe_its_level(levels_db):
    pattern = np.abs(np.fft.rfft(tapers.hyneman(200, levels_db), 1 << 16))
    sidelobes = pattern[find_peaks(pattern)[0][: len(levels_db)]]
    assert 20 * np.log10(sidelobes / pattern[0]) == pytest.approx(levels_db, abs=0.05)


def test_steps_are_in_decibels_of_voltage():
    assert tapers.on_steps([2, 1, 0], 1.0) == pytest.approx([1, 10 ** (-6 / 20), 0])


def test_a_level_above_the_beam_is_refused():
    with pytest.raises(DesignError, match="below 0"):
        tapers.chebyshev(8, 30)
