import numpy as np

import controller

PIECES = [
    {"span": [-90, -45], "upper_db": -15},
    {"span": [-32, -28], "lower_db": -2},
    {"span": [-15, 10], "upper_db": -15},
    {"span": [23, 27], "lower_db": -2},
    {"span": [40, 90], "upper_db": [-15, -20]},
]


def design(mask, **keys):
    beam = {"shape": "custom", "mask": mask} | keys
    return {"array": {"elements": 20, "spacing": 0.5}, "shifter": {"bits": 5}, "beams": {"twin": beam}}


def test_two_lobes_at_once():
    project = controller.load_project(design(PIECES))
    peak = np.abs(project.pattern("twin", np.arange(-32, 27, 0.05))).max()
    for piece in PIECES:
        levels_db = 20 * np.log10(np.abs(project.pattern("twin", np.linspace(*piece["span"], 999))) / peak)
        assert (levels_db <= np.linspace(*np.broadcast_to(piece.get("upper_db", 1), 2), 999) + 0.01).all()
        assert levels_db.min() >= piece.get("lower_db", -np.inf) - 0.01
