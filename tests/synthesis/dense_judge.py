"""Random designs of every layout and shifter, and a dense judge of them that shares no code with the product.

`python -m tests.synthesis.dense_judge FIRST LAST` checks the three properties on those seeds.
"""

import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import controller
from controller.files.design.reader import read_design
from synth.analysis.verdict import evaluate
from synth.table import Table

FREQUENCIES = 161


@dataclass
class Case:
    keys: dict
    positions: np.ndarray
    states: object  # from a frequency over the design's to the (codes,) transmissions
    knots: tuple = ()

    @property
    def beam(self):
        return self.keys["beams"]["b"]

    @property
    def is_sky(self):
        return "columns" in self.keys["array"] or "points" in self.keys["array"]

    @property
    def amplitudes(self):
        return np.array(self.keys["amplitudes"]["values"])


def draw_array(random):
    layout, spacing = (
        random.choice(["line", "line", "ring", "grid", "triangular", "points"]),
        random.uniform(0.35, 0.7),
    )
    count = int(random.integers(4, 20))
    if layout == "line":
        return {"elements": count, "spacing": spacing}, np.outer(
            (np.arange(count) - (count - 1) / 2) * spacing, [1, 0, 0]
        )
    if layout == "ring":
        turns = np.exp(2j * np.pi * np.arange(1, count + 1) / count) * count * spacing / (2 * np.pi)
        return {"layout": "circular", "elements": count, "spacing": spacing}, np.column_stack(
            [turns.real, turns.imag, 0 * turns.real]
        )
    columns, rows = random.integers(2, 7, 2).tolist()
    row, column = np.divmod(np.arange(columns * rows), columns)
    x, y = (
        (column + (layout == "triangular") * (row % 2) / 2) * spacing,
        row * spacing * (0.75**0.5 if layout == "triangular" else 1),
    )
    positions = np.column_stack([x - x.max() / 2, y - y.max() / 2, 0 * x])
    if layout == "points":
        positions += random.uniform(-0.1, 0.1, positions.shape) * [1, 1, random.choice([0, 2])]
        return {"layout": "points", "points": positions.tolist()}, positions
    lattice = "triangular" if layout == "triangular" else "rectangular"
    return {
        "layout": "planar",
        "columns": columns,
        "rows": rows,
        "spacing": spacing,
        "lattice": lattice,
    }, positions


def draw_shifter(random, folder):
    kind, bits = random.choice(["steps", "steps", "delays", "measured"]), int(random.integers(1, 7))
    codes = np.arange(2**bits)
    if kind == "steps":
        return {"bits": bits}, lambda ratio: np.exp(2j * np.pi * codes / 2**bits), ()
    if kind == "delays":
        step_ps, codes = random.uniform(4, 20), np.arange(2 ** (bits + 2))
        return (
            {"bits": bits + 2, "delay_step": f"{step_ps} ps"},
            lambda ratio: np.exp(-2j * np.pi * codes * step_ps / 100 * ratio),
            (),
        )
    knots = np.unique(np.append([0.8, 1.2], random.uniform(0.85, 1.15, 5).round(3)))
    phases_deg = 360 * codes / 2**bits + random.normal(0, 8, (len(knots), len(codes)))
    gains_db = random.normal(0, 0.7, phases_deg.shape)
    rows = [
        f"{c},{round(k * 1e10)},{phases_deg[n, c]},{gains_db[n, c]}"
        for n, k in enumerate(knots)
        for c in codes
    ]
    (folder / "states.csv").write_text("\n".join(["code,frequency_hz,phase_deg,gain_db", *rows]))

    def states(ratio):
        phase, gain = (
            np.array([np.interp(ratio, knots, row) for row in own.T]) for own in (phases_deg, gains_db)
        )
        return 10 ** (gain / 20) * np.exp(1j * np.radians(phase))

    return {"states": str(folder / "states.csv")}, states, tuple(knots)


def draw(seed, folder, bare=False):
    """Return a design with fixed amplitudes and one beam. A bare one is a pencil with no limits."""
    random = np.random.default_rng(seed)
    array, positions = draw_array(random)
    shifter, states, knots = draw_shifter(random, Path(folder))
    values = np.where(random.random() < 0.5, 1.0, random.uniform(0.3, 1, len(positions)))
    keys = {
        "frequency": "10 GHz",
        "array": array,
        "shifter": shifter,
        "amplitudes": {"values": (values / values.max()).tolist()},
    }
    case = Case(keys, positions, states, knots)
    if array.get("layout") == "circular":
        keys["cut"] = {"plane": "xy", "range": [-180, 180]}
    else:
        if random.random() < 0.5:
            keys["element"] = {"kind": "cosine", "exponent": random.uniform(0.3, 1.5)}
        if random.random() < 0.2:
            keys["feed"] = {
                "position": [random.uniform(-2, 2), random.uniform(-2, 2), random.uniform(3, 8)],
                "exponent": 3,
            }
    if random.random() < (0.15 if case.is_sky else 0.5):
        width = random.uniform(0.1, 1.8)
        keys["band"] = [f"{10 - width} GHz", f"{10 + width} GHz"]
    if random.random() < 0.2:
        shifter["failed"] = [int(random.integers(len(positions))) + 1]
    azimuth, elevation, radius = (
        random.uniform(-55, 55) / (1 if bare else 2),
        random.uniform(-25, 25),
        random.uniform(6, 15),
    )
    beam = {"shape": "pencil" if bare or random.random() < 0.5 else "flat-top"}
    if random.random() < 0.2:
        beam["distance"] = np.linalg.norm(positions, axis=1).max() * random.uniform(2, 8)
    if case.is_sky:
        aim = {"azimuth": azimuth, "elevation": elevation}
        corners = [
            [azimuth + radius * x, elevation + radius * y]
            for x, y in ((-1, -1), (1, -0.6), (0.1, 0), (0.4, 1))
        ]
        cover = ({"outline": corners}, aim | {"radius": radius})[seed % 2]
        beam |= aim if beam["shape"] == "pencil" else {"cover": cover}
        limits = {
            "main_lobe": aim | {"radius": 2.5 * radius},
            "nulls": [{"azimuth": -65, "elevation": 20, "radius": 6, "depth_db": -20}],
        }
    else:
        beam |= (
            {"angle": azimuth}
            if beam["shape"] == "pencil"
            else {"cover": [azimuth - radius, azimuth + radius]}
        )
        limits = {
            "main_lobe": [azimuth - 2 * radius, azimuth + 2 * radius],
            "nulls": [{"span": [-75, -70], "depth_db": -20}],
        }
    if not bare:
        beam |= (
            limits
            | {"sidelobe_db": -10, "eirp_loss_db": 10}
            | ({} if beam["shape"] == "pencil" else {"edge_loss_db": 12, "ripple_db": 3})
        )
    keys["beams"] = {"b": beam}
    return case


def unit_vectors(case, azimuths_deg, elevations_deg=0.0):
    a, e = np.broadcast_arrays(np.radians(np.ravel(azimuths_deg)), np.radians(np.ravel(elevations_deg)))
    if "cut" in case.keys:
        return np.column_stack([np.cos(a), np.sin(a), 0 * a])
    return np.column_stack([np.cos(e) * np.sin(a), np.sin(e), np.cos(e) * np.cos(a)])


def element(case, rays):
    return (
        np.maximum(rays[..., 2], 0) ** case.keys["element"]["exponent"]
        if "element" in case.keys
        else np.ones(rays.shape[:-1])
    )


def illumination(case, ratio):
    if "feed" not in case.keys:
        return np.ones(len(case.positions))
    horn = np.array(case.keys["feed"]["position"])
    lengths = np.linalg.norm(horn - case.positions, axis=1)
    rays = (horn - case.positions) / lengths[:, None]
    return (
        np.maximum(rays @ horn / np.linalg.norm(horn), 0) ** 3
        * element(case, rays)
        * np.exp(-2j * np.pi * lengths * ratio)
        / lengths
    )


def response(case, toward, ratio):
    if (distance := case.beam.get("distance")) is None:
        paths = np.exp(2j * np.pi * ratio * toward @ case.positions.T) * element(case, toward)[:, None]
    else:
        rays = distance * toward[:, None] - case.positions
        lengths = np.linalg.norm(rays, axis=2)
        paths = (
            np.exp(-2j * np.pi * ratio * (lengths - distance))
            * distance
            / lengths
            * element(case, rays / lengths[..., None])
        )
    return paths * illumination(case, ratio)


def cone(case, region, arcs_deg):
    centre = unit_vectors(case, region["azimuth"], region["elevation"])[0]
    right = np.cross([0, 1, 0], centre) / np.hypot(centre[0], centre[2])
    turns, arcs = np.radians(np.arange(0, 360, 1.0))[:, None, None], np.radians(arcs_deg)[:, None]
    toward = np.cos(arcs) * centre + np.sin(arcs) * (
        np.cos(turns) * right + np.sin(turns) * np.cross(centre, right)
    )
    return toward[toward[..., 2] >= 0]


def regions(case):
    """Return directions that fill the cover, the sidelobes and the null."""
    beam = case.beam
    if not case.is_sky:
        (low, high), centre = beam["main_lobe"], np.mean(beam["main_lobe"])
        ends = (centre - 180, centre + 180) if "cut" in case.keys else (-90, 90)
        cover = np.linspace(*beam["cover"], 400) if "cover" in beam else beam["angle"]
        sides = [np.linspace(ends[0], low, 900), np.linspace(high, ends[1], 900)]
        return [
            unit_vectors(case, own) for own in (cover, sides, np.linspace(*beam["nulls"][0]["span"], 100))
        ]
    if "cover" not in beam:
        cover = unit_vectors(case, beam["azimuth"], beam["elevation"])
    elif "radius" in beam["cover"]:
        cover = cone(case, beam["cover"], np.linspace(0, beam["cover"]["radius"], 30))
    else:  # two triangles, which meet at the concave corner
        a, b, c, d = np.array(beam["cover"]["outline"])
        s, t = (own.reshape(-1, 1) for own in np.meshgrid(*[np.linspace(0, 1, 70)] * 2))
        cover = unit_vectors(case, *np.vstack([a + s * (c + t * (end - c) - a) for end in (b, d)]).T)
    sides = cone(case, beam["main_lobe"], np.arange(beam["main_lobe"]["radius"], 130, 0.8))
    horizon = unit_vectors(case, np.repeat([90, -90], 600), np.tile(np.linspace(-90, 90, 600), 2))
    return cover, np.vstack([sides, horizon]), cone(case, beam["nulls"][0], np.linspace(0, 6, 15))


def ratios_of(case):
    if "band" not in case.keys:
        return [1.0]
    low, high = (float(edge.split()[0]) / 10 for edge in case.keys["band"])
    return [
        1.0,
        *np.linspace(low, high, 11 if case.is_sky else FREQUENCIES),
        *(k for k in case.knots if low < k < high),
    ]


def weights_of(case, codes, ratio):
    weights = case.amplitudes * case.states(ratio)[codes]
    weights[np.array(case.keys["shifter"].get("failed", []), int) - 1] = 0
    return weights


def judge(case, codes):
    """Return each figure's worst across the band."""
    worst, places = {}, regions(case)
    for ratio in ratios_of(case):
        full, responses = (
            np.abs(case.states(ratio)).max(),
            [response(case, toward, ratio) for toward in places],
        )
        cover, sides, null = (np.abs(own @ weights_of(case, codes, ratio)) for own in responses)
        found = {
            "sidelobe_db": sides.max(),
            "null1_db": null.max(),
            "eirp_loss_db": full * np.abs(responses[0][cover > 0.995 * cover.max()]).sum(axis=1).min(),
        }
        found = {name: field / cover.max() for name, field in found.items()}
        if "cover" in case.beam:
            found |= {
                "ripple_db": cover.max() / cover.min(),
                "edge_loss_db": full * np.abs(illumination(case, ratio)).sum() / cover.min(),
            }
        worst = {name: max(20 * np.log10(value), worst.get(name, -np.inf)) for name, value in found.items()}
    return worst


def plain_codes(case):
    """Round each element's steering phase to its nearest state."""
    beam = case.beam
    aim = unit_vectors(
        case,
        *(np.mean(beam.get(key, 0)) for key in (("azimuth", "elevation") if case.is_sky else ("angle",))),
    )
    terms = response(case, aim, 1.0)[0]
    errors_rad = np.abs(np.angle(terms[:, None] * case.states(1.0)))
    if "delay_step" in case.keys["shifter"]:  # each is delayed by its own lead, and not by whole periods more
        leads = np.angle(response(case, aim, 1.001)[0] / terms) / (0.002 * np.pi)
        delays = float(case.keys["shifter"]["delay_step"].split()[0]) / 100 * np.arange(errors_rad.shape[1])
        wanted = leads - leads.min()
        wanted -= np.ceil(np.maximum(wanted - delays[-1] - delays[1] / 2, 0)) * (delays[-1] + delays[1] >= 1)
        errors_rad = np.abs(delays - wanted[:, None])
    return errors_rad.argmin(axis=1), aim


def verdict_faults(seed, folder, searched):
    """The verdict agrees with the dense judge, on a searched table or on a random one."""
    case = draw(seed, folder)
    keys = case.keys | {"search": {"effort": 0.02}}
    if searched:
        project = controller.load_project(keys)
        codes, report = project.table.codes["b"], project.report
    else:
        codes = np.random.default_rng(seed).integers(len(case.states(1.0)), size=len(case.positions))
        report = evaluate(
            read_design(keys).design, Table(case.positions, case.amplitudes, {"b": codes}), with_proofs=False
        )
    faults = []
    for name, true_db in judge(case, codes).items():
        value = report.beams["b"].value(name)
        # In a deep dip, the judge's own samples fall short, and the two need only agree that it is deep.
        is_deep = true_db > 22 and name != "null1_db" and (value is None or value > 21)
        # Two peaks in a cover may tie, and the loss is then against the element's pattern at either.
        is_tied = name == "eirp_loss_db" and "cover" in case.beam and value > true_db
        if not (is_deep or is_tied or true_db - 0.06 < value < true_db + 0.3):
            faults.append(f"{name} is {value:.3f}, and truly {true_db:.3f}")
    return faults


def floor_faults(seed, folder):
    """A bare pencil on fixed amplitudes is met, and loses at most 0.25 dB more than plain rounding."""
    case = draw(seed, folder, bare=True)
    project, (plain, aim) = controller.load_project(case.keys), plain_codes(case)

    def loss_db(codes):
        fields = (
            abs(response(case, aim, r)[0] @ weights_of(case, codes, r))
            / np.abs(response(case, aim, r)).sum()
            / np.abs(case.states(r)).max()
            for r in ratios_of(case)
        )
        return -20 * np.log10(min(fields))

    extra_db = loss_db(project.table.codes["b"]) - loss_db(plain)
    return [f"it loses {extra_db:.2f} dB more than plain rounding"] * bool(extra_db > 0.25) + [
        "it is missed"
    ] * (not project.report.met)


def bound_faults(seed, folder):
    """No table beats a bound: not even one that was searched for that figure alone."""
    case = draw(seed, folder)
    hopeless = {"sidelobe_db": -60, "eirp_loss_db": 0, "edge_loss_db": 0}
    name = "edge_loss_db" if "cover" in case.beam else list(hopeless)[seed % 2]
    beam = {key: value for key, value in case.beam.items() if key not in (*hopeless, "ripple_db", "nulls")}
    project = controller.load_project(
        case.keys | {"beams": {"b": beam | {name: hopeless[name]}}, "search": {"effort": 0.02}}
    )
    (figure,) = (figure for figure in project.report.beams["b"].figures if figure.name == name)
    true_db = judge(case, project.table.codes["b"])[name]
    return (
        [f"{name} is {true_db:.3f}, and its bound {figure.bound:.3f}"]
        if figure.bound is not None and true_db < figure.bound - 0.02
        else []
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BEAMCTL_CACHE_DIR"] = scratch  # so that today's search is judged
        for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
            found = [
                verdict_faults(number, scratch, False),
                verdict_faults(number, scratch, True),
                floor_faults(number, scratch),
                bound_faults(number, scratch),
            ]
            print(number, *(found if any(found) else ()), flush=True)
