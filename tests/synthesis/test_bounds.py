"""A bound is a proof, so no table may beat one. Small arrays let every table be tried."""

import itertools
import json

import numpy as np
import pytest
from scipy.signal import remez

import controller
from synth.bounds.proofs import prove
from synth.design import Amplitudes, Null, Shifter
from synth.masks.mask import masks_of
from synth.model.band import Band
from synth.space.regions import Window
from tests.synthesis.designs import line, pencil, shaped

DOLPH = """
array = { elements = 16, spacing = 0.5 }
shifter = { bits = 6 }
beams.p = { shape = "pencil", angle = 0, main_lobe = 10.1, sidelobe_db = -31.2 }
"""


def proof_of(design, figure):
    return prove(Band(design), masks_of(design)[0], figure)


@pytest.mark.parametrize("seed", range(24))
def test_no_table_beats_a_bound(seed):
    random = np.random.default_rng(seed)
    count, bits = [(5, 3), (7, 2), (11, 1)][seed % 3]
    aim, width, null = random.uniform(-35, 35), random.uniform(8, 25), random.uniform(62, 80)
    spacing, amplitudes = random.uniform(0.35, 0.7), np.append(1, random.uniform(0.3, 1, count - 1))
    states = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits) * np.ones((count, 1))
    shifter = Shifter(bits)
    if seed % 2:
        states = states * (1 + 0.15 * (random.standard_normal((*states.shape, 2)) @ [1, 1j]))
        shifter = Shifter(bits, measured=states)
    limits = {"sidelobe_db": random.uniform(-25, -6), "loss_db": 0.0, "eirp_loss_db": 0.0}
    beam = pencil(aim, (aim - width, aim + width), nulls=(Null(Window((null, null + 9)), -45),), **limits)
    design = line(count, beam, spacing=spacing, shifter=shifter, amplitudes=Amplitudes(tuple(amplitudes)))

    codes = np.array(list(itertools.product(range(2**bits), repeat=count)))
    weights = (amplitudes * states[np.arange(count), codes]).astype(np.complex64)

    def highest(*spans):
        sines = np.sin(np.radians(np.concatenate([np.linspace(*span, 500) for span in spans])))
        return np.abs(
            weights @ np.exp(2j * np.pi * spacing * np.outer(np.arange(count), sines)).astype(np.complex64)
        ).max(axis=1)

    strongest = np.abs(states).max(axis=1)
    fields = {
        "sidelobe_db": highest((-90, aim - width), (aim + width, 90)),
        "null1_db": highest((null, null + 9)),
        "loss_db": amplitudes @ strongest,
        "eirp_loss_db": strongest.sum(),
    }
    levels_db = {name: 20 * np.log10(field / highest((aim, aim))) for name, field in fields.items()}
    limits["null1_db"] = -45
    for name, values_db in levels_db.items():
        proof = proof_of(design, name)
        allowed = np.all(
            [levels_db[other] <= limits[other] for other in proof.given] or [values_db < 999], axis=0
        )
        assert proof.value <= values_db[allowed].min(initial=np.inf) + 0.002
        if proof.beats == "codes":  # these are exact
            assert proof.value > values_db.min() - 0.03


def test_a_pencil_past_dolphs_level_is_told_so_and_what_would_help(beamctl, tmp_path):
    (tmp_path / "dolph.toml").write_text(DOLPH)
    dolph_db = -20 * np.log10(np.cosh(15 * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.radians(10.1))))))
    outcome = beamctl("report", tmp_path / "dolph.toml", "--json")
    values = json.loads(outcome.out)
    assert dolph_db - 0.03 < values["bounds"]["p"]["sidelobe_db"] <= dolph_db
    assert values["beams"]["p"]["sidelobe_db"] < dolph_db + 0.2
    assert outcome.status == 1 and "Out of reach for any weights" in outcome.err
    more_deg = float(outcome.err.partition("A main_lobe ")[2].partition("°")[0])
    (tmp_path / "dolph.toml").write_text(DOLPH.replace("10.1", str(10.1 + more_deg)))
    assert more_deg < 1 and beamctl("synth", tmp_path / "dolph.toml").status == 0


def test_the_bound_on_a_flat_top_is_that_of_the_best_filter():
    """The power pattern of 16 elements is a filter of 31 taps, and Remez gives the best of those."""
    edges = np.sin(np.radians([0, 15, 25, 90])) / 2
    taps = remez(31, edges, [1, 0], weight=[1, 100], fs=1, grid_density=128)
    response = [
        np.cos(2 * np.pi * np.outer(np.linspace(*band, 2000), np.arange(-15, 16))) @ taps
        for band in edges.reshape(2, 2)
    ]
    cover, sides = (part - response[1].min() for part in response)
    beam = shaped(
        "flat-top", (-15, 15), (-25, 25), sidelobe_db=-60, ripple_db=10 * np.log10(cover.max() / cover.min())
    )
    best_db = 10 * np.log10(sides.max() / cover.max())
    assert best_db - 0.4 < proof_of(line(16, beam, uniform=False), "sidelobe_db").value <= best_db


def test_a_beam_that_can_meet_its_limit_does_whatever_its_neighbours_miss():
    lobes = {0: [-10.1, 10.1], 20: [9.6, 31.2], 40: [27.8, 54.9]}
    beams = {
        f"at{a}": {"shape": "pencil", "angle": a, "main_lobe": lobe, "sidelobe_db": -26}
        for a, lobe in lobes.items()
    }
    design = {"array": {"elements": 16, "spacing": 0.5}, "shifter": {"bits": 4}, "beams": beams}
    report = controller.load_project(design | {"search": {"effort": 0.3}}).report
    assert [beam for beam, _ in report.misses()] == ["at20", "at40"]
    assert all(figure.value < -24.8 for _, figure in report.misses())


def test_a_convex_program_starts_a_beam_that_descent_finds_slowly():
    nulls = [{"span": [-30, -20], "depth_db": -70}, {"span": [40, 45], "depth_db": -60}]
    beam = {"shape": "pencil", "angle": 20, "main_lobe": 6, "sidelobe_db": -34, "nulls": nulls}
    design = {"array": {"elements": 32, "spacing": 0.5}, "shifter": {"bits": 16}, "beams": {"p": beam}}
    assert controller.load_project(design | {"search": {"effort": 0.1}}).report.met


def test_no_wider_main_lobe_is_advised_that_would_only_hide_a_lobe():
    beam = {"shape": "pencil", "angle": 20, "main_lobe": 14, "sidelobe_db": -30}
    design = {"array": {"elements": 16, "spacing": 0.5}, "shifter": {"bits": 3}, "beams": {"p": beam}}
    ((_, figure),) = controller.load_project(design | {"search": {"effort": 0.3}}).report.misses()
    widths_deg = [float(text.split()[2].rstrip("°")) for text in figure.advice if "wider" in text]
    assert max(widths_deg, default=0) < 7  # a whole lobe more has room for a second beam
