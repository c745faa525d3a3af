"""Makes the manual's plots from the product: `python docs/pictures/plots.py [NAME ...]`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from controller import load_project
from controller.examples import example_path

HERE = Path(__file__).parent
WIDEST_PIXELS, HIGHEST_PIXELS, COLOURS = 1300, 720, 128
INK, BLUE, ORANGE, GREY = "#222222", "#1f6fc0", "#d96b00", "#777777"


def save_small(image, path):
    image = image.convert("RGB")
    image.thumbnail((WIDEST_PIXELS, HIGHEST_PIXELS), Image.Resampling.LANCZOS)
    path.parent.mkdir(exist_ok=True)
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def report_plot(example, *options):
    """Return the plot of `beamctl report`. An example that misses a limit is an error."""
    design = example_path(example)
    with tempfile.TemporaryDirectory() as folder:
        plot = Path(folder, "plot.png")
        command = [sys.executable, "-m", "controller", "report", design.name, "--plot", plot, *options]
        Path(folder, design.name).write_bytes(design.read_bytes())
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        with Image.open(plot) as image:
            return image.convert("RGB")


def mirror_lobe():
    left, right = (report_plot(name, "--beam", "door") for name in ("surface-mirror", "surface-ris"))
    both = Image.new("RGB", (left.width + right.width, max(left.height, right.height)), "white")
    both.paste(left)
    both.paste(right, (left.width, 0))
    return both


def annotated_pattern():
    """One searched beam, with each level and loss drawn from the figure that the report gives it."""
    elements, cover, main_lobe, null, sidelobe_db, depth_db = 20, [15, 45], [3, 62], [-32, -28], -16, -30
    mask = {"span": [-85, -45], "upper_db": [-30, -20]}
    beam = {"shape": "flat-top", "cover": cover, "main_lobe": main_lobe, "sidelobe_db": sidelobe_db}
    beam |= {"ripple_db": 2.5, "nulls": [{"span": null, "depth_db": depth_db}], "mask": [mask]}
    array = {"array": {"elements": elements, "spacing": 0.5}, "element": {"kind": "cosine"}}
    parts = {"shifter": {"bits": 6}, "amplitudes": {"taper": "cosine", "pedestal": 0.2}}
    project = load_project(array | parts | {"beams": {"sector": beam}})
    figures, angles_deg = project.figures("sector"), np.linspace(-89.5, 89.5, 1791)
    level_db = 20 * np.log10(np.abs(project.pattern("sector", angles_deg)) / elements)
    element_db = 20 * np.log10(np.cos(np.radians(angles_deg)))
    tapered_db = element_db + 20 * np.log10(np.mean(project.table.amplitudes))
    in_cover = np.flatnonzero((angles_deg > cover[0] - 0.01) & (angles_deg < cover[1] + 0.01))
    outside = np.flatnonzero((angles_deg < main_lobe[0]) | (angles_deg > main_lobe[1]))
    peak, lobe = (where[level_db[where].argmax()] for where in (in_cover, outside))
    weakest, reference_db = in_cover[level_db[in_cover].argmin()], level_db[peak]

    figure = Figure((11, 6), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-90, 90), ylim=(-50, 1), xticks=range(-90, 91, 15), xlabel="angle, °", ylabel="dB")
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 1}

    def arrow(angle_deg, bottom_db, size_db, text, side, at_db=None):
        ends = (angle_deg, bottom_db), (angle_deg, bottom_db + size_db)
        axes.annotate("", *ends, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
        at_db = bottom_db + size_db / 2 if at_db is None else at_db
        axes.text(angle_deg + side, at_db, text, ha="left" if side > 0 else "right", va="center", bbox=paper)

    def limit(span, levels_db, text, above_db=0.6):
        levels_db = reference_db + np.broadcast_to(levels_db, 2)
        axes.plot(span, levels_db, color=ORANGE, linewidth=2.5)
        axes.text(np.mean(span), levels_db.mean() + above_db, text, color=ORANGE, ha="center", bbox=paper)

    axes.axhline(0, color=GREY, label="all in phase, at full amplitude, at the element's peak")
    axes.plot(angles_deg, element_db, "--", color=GREY, label="all in phase, at full amplitude")
    axes.plot(angles_deg, tapered_db, ":", color=GREY, label="all in phase, at the table's amplitudes")
    axes.plot(angles_deg, level_db, color=BLUE, linewidth=2, label="the beam")
    axes.axvspan(*main_lobe, color=BLUE, alpha=0.05, linewidth=0)
    axes.axvspan(*cover, color=BLUE, alpha=0.1, linewidth=0)
    for span, at_db, text in ((cover, -42, "cover"), (main_lobe, -47, "main_lobe")):
        axes.annotate("", (span[0], at_db), (span[1], at_db), arrowprops={"arrowstyle": "<->"})
        axes.text(np.mean(span), at_db + 0.6, text, ha="center")
    axes.plot([-45, 75], [reference_db] * 2, color=INK, linewidth=0.6)
    axes.text(-45, reference_db + 0.5, "reference: 0 dB in reports")
    axes.plot([angles_deg[weakest], 75], [level_db[weakest]] * 2, color=INK, linewidth=0.6)
    arrow(73, level_db[weakest], figures["ripple_db"], "ripple_db", 3)
    arrow(angles_deg[peak] - 0.7, reference_db, figures["loss_db"], "loss_db", -1)
    between_db = (element_db[peak] + tapered_db[peak]) / 2
    arrow(angles_deg[peak] + 0.7, reference_db, figures["eirp_loss_db"], "eirp_loss_db", -1, between_db + 0.5)
    arrow(angles_deg[weakest], -figures["edge_loss_db"], figures["edge_loss_db"], "edge_loss_db", 1, -1.5)
    arrow(angles_deg[lobe], level_db[lobe], -figures["sidelobe_db"], "sidelobe_db", -1)
    limit([-90, main_lobe[0]], sidelobe_db, "sidelobe limit")
    limit([main_lobe[1], 90], sidelobe_db, "")
    limit(mask["span"], mask["upper_db"], "mask", 1.8)
    limit(null, depth_db, "null", 1)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return image_of(figure)


def image_of(figure):
    with tempfile.TemporaryFile() as file:
        figure.savefig(file, format="png")
        return Image.open(file).convert("RGB")


def main(names):
    gallery = re.findall(r"pictures/gallery/(.+)\.png", (HERE.parent / "gallery.md").read_text("utf-8"))
    others = {"mirror-lobe": mirror_lobe, "pattern": annotated_pattern}
    for name in names or [*gallery, *others]:
        if name in others:
            save_small(others[name](), HERE / f"{name}.png")
        else:
            save_small(report_plot(name), HERE / "gallery" / f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
