"""Random plain designs, and a judge of their patterns that shares no code with the product.

`python -m tests.synthesis.plain_designs FIRST LAST [SHEET.png]` checks those seeds, and may draw them.
"""

import os
import sys
import tempfile
import time

import numpy as np

import controller

HALF_POWER = 0.5**0.5
SKY_KEYS = ("azimuth", "elevation")


def draw(seed):
    """Return a design with one beam: a shape, a place, and perhaps a sidelobe level."""
    random = np.random.default_rng(seed)
    layout = random.choice(["linear", "circular", "planar"], p=[0.6, 0.2, 0.2])
    count = int(np.exp(random.uniform(np.log(4), np.log(129))))
    spacing = float(random.choice([0.4, 0.5, 0.5, 0.5, 0.6]))
    design = {"array": {"layout": layout, "spacing": spacing}, "shifter": {"bits": random.integers(1, 9)}}
    shapes = ["pencil", "pencil", "flat-top", "difference", "ramp", "cosecant", "custom"]
    beam = {"shape": random.choice(shapes[: 4 if layout == "planar" else None])}
    aim, width = int(random.integers(-50, 51)), int(random.integers(8, 25))
    low = int(random.integers(5, 25))
    if layout == "planar":
        columns = int(random.integers(2, 12))
        design["array"] |= {"columns": columns, "rows": int(np.clip(count // columns, 2, 11))}
        centre = aim * 2 // 3, int(random.integers(-25, 26))
        is_wide = beam["shape"] == "flat-top"
        places = ([angle - width, angle + width] if is_wide else angle for angle in centre)
        beam |= dict(zip(SKY_KEYS, places, strict=True))
    else:
        design["array"]["elements"] = count
        if beam["shape"] in ("pencil", "difference"):
            beam["angle"] = aim
        elif beam["shape"] in ("ramp", "cosecant"):
            beam["cover"] = [low, low + width + 10]
        else:
            beam["cover"] = [aim // 2 - width, aim // 2 + width]
        if beam["shape"] == "custom":
            beam["mask"] = [{"span": beam["cover"], "lower_db": [-2, -6]}]
    if layout == "circular":
        design["cut"] = {"plane": "xy", "range": [-180, 180]}
    elif random.random() < 0.3:
        design["element"] = {"kind": "cosine", "exponent": 0.5}
    if random.random() < 0.25:
        design["amplitudes"] = {"taper": "uniform"}
    if random.random() < 0.5:
        beam["sidelobe_db"] = -int(random.integers(8, 26))
    return design | {"beams": {"b": beam}}


def unit_vectors(design, angles_deg, elevations_deg=0.0):
    a, e = np.broadcast_arrays(np.radians(angles_deg), np.radians(elevations_deg))
    if "cut" in design:
        return np.stack([np.cos(a), np.sin(a), 0 * a], axis=-1)
    return np.stack([np.cos(e) * np.sin(a), np.sin(e), np.cos(e) * np.cos(a)], axis=-1)


def field(design, positions, weights, toward):
    element = np.maximum(toward[..., 2], 0) ** 0.5 if "element" in design else 1.0
    return np.abs(np.exp(2j * np.pi * toward @ positions.T) @ weights) * element


def past_first_minimum(levels, edge):
    """Return the highest level beyond the first minimum that is 3 dB below the edge, walking outward."""
    inner = levels[1:-1]
    minima = np.flatnonzero((inner <= levels[:-2]) & (inner < levels[2:]) & (inner <= edge * HALF_POWER))
    return levels[minima[0] + 1 :].max() if len(minima) else 0.0


def first_peak(walk):
    return np.argmax(np.append((walk[1:] < walk[:-1]) & (walk[:-1] > walk.max() / 4), True))


def half_power_width(outward_pair, step_deg):
    """From two walks that leave the aim in opposite directions."""
    whole = np.concatenate([outward_pair[0][:0:-1], outward_pair[1]])
    top = len(outward_pair[0]) - 1
    for side in (1, -1):
        while 0 <= top + side < len(whole) and whole[top + side] > whole[top]:
            top += side
    level, width = whole[top] * HALF_POWER, 0.0
    for walk in (whole[top::-1], whole[top:]):
        if not (walk < level).any():
            return np.inf
        end = np.argmax(walk < level)
        width += end - (level - walk[end]) / (walk[end - 1] - walk[end])
    return width * step_deg


def cut_figures(design, positions, weights):
    """Return the reference field, the highest sidelobe over it, and the width."""
    beam, step_deg = design["beams"]["b"], 0.02

    def levels(angles_deg):
        return field(design, positions, weights, unit_vectors(design, angles_deg))

    low, high = beam.get("cover") or [beam["angle"]] * 2
    ends = ((low + high) / 2 - 180, (low + high) / 2 + 180) if "cut" in design else (-90, 90)
    walks = [
        levels(np.arange(low, ends[0] - 1e-9, -step_deg)),
        levels(np.arange(high, ends[1] + 1e-9, step_deg)),
    ]
    if beam["shape"] == "difference":
        # Each half is followed up from the notch to its peak, and outward from there.
        walks = [walk[first_peak(walk) :] for walk in walks]
        reference = max(walk[0] for walk in walks)
    else:
        reference = levels(np.linspace(low, high, 2001)).max()
    sidelobe = max(past_first_minimum(walk, walk[0]) for walk in walks)
    return reference, sidelobe / reference, half_power_width(walks, step_deg)


def sky_figures(design, positions, weights):
    """The same over the sky, where a sidelobe is a peak that the main lobe's downhill flood can't reach."""
    beam, spans = design["beams"]["b"], [np.broadcast_to(design["beams"]["b"][key], 2) for key in SKY_KEYS]
    u, v = np.meshgrid(*[np.linspace(-1, 1, 301)] * 2)
    # Cells beyond the horizon take its level, or its staircase would make peaks of its own.
    is_seen = np.hypot(u, v) < 1 + 1 / 150
    u, v = (axis / np.maximum(np.hypot(u, v), 1) for axis in (u, v))
    toward = np.stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))], axis=-1)
    levels = np.array([field(design, positions, weights, row) for row in toward])

    def cells(directions):
        return tuple(150 + (directions[..., axis] * 149.99).astype(int) for axis in (1, 0))

    aim = unit_vectors(design, spans[0][0], spans[1][0])
    seeds = unit_vectors(
        design, *np.meshgrid(*(np.linspace(*span, 150 if np.ptp(span) else 1) for span in spans))
    )
    if beam["shape"] == "difference":
        paths = (
            unit_vectors(design, np.arange(spans[0][0], end, end / 900), spans[1][0]) for end in (-90, 90)
        )
        seeds = np.array([path[first_peak(field(design, positions, weights, path))] for path in paths])
    reference, flooded = field(design, positions, weights, seeds).max(), np.zeros(levels.shape, bool)
    flooded[cells(seeds)] = True
    edge = np.median(levels[flooded])

    def around(values):
        padded = np.pad(values, 1)
        return np.array([padded[i:, j:][:301, :301] for i in range(3) for j in range(3)])

    neighbours = around(levels)
    may_enter = (neighbours >= levels) | (neighbours > HALF_POWER * edge)
    while (grown := (around(flooded) & may_enter).any(axis=0) & ~flooded).any():
        flooded |= grown
    is_peak = (levels >= neighbours).all(axis=0) & is_seen
    if beam["shape"] == "difference":
        reference = max(reference, levels[flooded].max())
    turns, widths = np.radians(np.arange(0, 180, 0.05))[:, None], []
    for tangent in unit_vectors(design, [spans[0][0] + 90, spans[0][0]], [0, spans[1][0] + 90]):
        paths = (np.cos(turns) * aim + side * np.sin(turns) * tangent for side in (-1, 1))
        widths.append(
            half_power_width([field(design, positions, weights, p[p[:, 2] >= 0]) for p in paths], 0.05)
        )
    return reference, levels[is_peak & ~flooded].max(initial=0) / reference, max(widths)


def faults(design, project):
    """Return what is wrong with a verdict or a beam, in words."""
    table, beam, bits = project.table, design["beams"]["b"], design["shifter"]["bits"]
    figures_of = sky_figures if design["array"]["layout"] == "planar" else cut_figures

    def in_db(weights):
        reference, sidelobe, width_deg = figures_of(design, table.positions, weights)
        return np.array([-20 * np.log10(reference), 20 * np.log10(max(sidelobe, 1e-9)), width_deg])

    ours, found = in_db(table.amplitudes * np.exp(2j * np.pi * table.codes["b"] / 2**bits)), []
    if project.report.met and ours[1] > beam.get("sidelobe_db", np.inf) + 0.03:
        found.append(f"it is met, but a lobe stands at {ours[1]:.2f} dB")
    if beam["shape"] == "pencil" and "sidelobe_db" not in beam:
        aim = unit_vectors(design, beam.get("angle", beam.get("azimuth")), beam.get("elevation", 0))
        steered = np.exp(2j * np.pi * np.round(-table.positions @ aim * 2**bits) / 2**bits)
        plain = in_db(steered)
        # With one bit, a beam near broadside may merge with its mirror, and then peaks elsewhere.
        around = unit_vectors(
            design, *(np.mgrid[-90:91, -90:91] if "azimuth" in beam else [np.arange(-90, 90, 0.1)])
        )
        peak_db = 20 * np.log10(max(field(design, table.positions, steered, row).max() for row in around))
        if (plain < ours - 0.02).all() and peak_db + plain[0] < 0.2:
            found.append(f"plain steering has {plain.round(2)}, against our {ours.round(2)}")
    return found


def main(first, last, sheet=None):
    from matplotlib.figure import Figure

    from controller.plots import levels, sky

    seeds = range(int(first), int(last) + 1)
    figure = Figure((25, 3.4 * -(-len(seeds) // 5)), layout="constrained")
    for place, seed in enumerate(seeds, 1):
        design, started_s = draw(seed), time.process_time()
        project = controller.load_project(design)
        verdict = "met" if project.report.met else "missed"
        size = (
            f"{len(project.table.amplitudes)} {design['array']['layout']}, {design['shifter']['bits']} bits"
        )
        title = f"{seed}: {size}, {design['beams']['b']['shape']}{', uniform' * ('amplitudes' in design)}"
        print(
            f"{title}: {verdict}, {time.process_time() - started_s:.1f} s",
            *faults(design, project),
            flush=True,
        )
        if sheet:
            axes = figure.add_subplot(-(-len(seeds) // 5), 5, place)
            if cut := project.design.cut:
                levels.draw_cut(axes, project, project.design.beams[0], cut, -45, None, None)
            else:
                sky.draw_sky(axes, project, project.design.beams[0], -45, in_uv=False)
            axes.set_title(title + axes.get_title()[1:], color=axes.title.get_color(), size=11)
    if sheet:
        figure.savefig(sheet, dpi=80)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["BEAMCTL_CACHE_DIR"] = cache  # so that today's search is judged
        main(*sys.argv[1:])
