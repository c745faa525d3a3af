"""Makes the manual's drawings: `python docs/pictures/drawings.py`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from plots import BLUE, GREY, HERE, INK, ORANGE, image_of, save_small

from controller import load_project


def sheets(size, count, x_span, y_span):
    figure = Figure(size, dpi=110, layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    for axes in panels:
        axes.set(xlim=x_span, ylim=y_span, aspect="equal")
        axes.set_axis_off()
    return figure, panels


def label(axes, x, y, text, colour=INK, ha="center"):
    axes.text(x, y, text, color=colour, ha=ha, va="center", zorder=5)


def arrow(axes, start, end, colour=INK):
    axes.annotate(
        "", end, start, arrowprops={"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
    )


def wire(axes, *corners, colour=INK):
    axes.plot(*zip(*corners, strict=True), color=colour, linewidth=1.2)


def box(axes, x, y, width, height, text):
    axes.add_patch(Rectangle((x, y), width, height, facecolor="#eaf2fb", edgecolor=BLUE))
    label(axes, x + width / 2, y + height / 2, text)


def arc(axes, points, text, at):
    wire(axes, *points[:-2], colour=ORANGE)
    arrow(axes, points[-4], points[-1], ORANGE)
    label(axes, *at, text, ORANGE)


def circle(radius, from_deg, to_deg):
    turns = radius * np.exp(1j * np.radians(np.linspace(from_deg, to_deg, 30)))
    return np.column_stack([turns.real, turns.imag])


def elements(axes, upward, **array):
    """Draw the elements where the product puts them."""
    parts = {"shifter": {"bits": 4}, "amplitudes": {"taper": "uniform"}, "cut": {"plane": "xz"}}
    project = load_project({"array": array, "beams": {"any": {"shape": "pencil", "angle": 0}}} | parts)
    for end, name in (((1.9, 0), "x"), ((0, 1.9), upward)):
        arrow(axes, (0, 0), end, GREY)
        label(axes, *np.multiply(end, 1.07), name, GREY)
    for number, (x, y, _) in enumerate(project.table.positions, 1):
        axes.plot(x, y, "o", markersize=17, color=BLUE, zorder=4)
        label(axes, x, y - 0.01, number, "white")


def axes_and_numbering():
    figure, (line, ring, grid, sky) = sheets((11.5, 3.1), 4, (-1.7, 2.2), (-1.5, 2.2))
    line.set_title("A line, and the xz cut")
    elements(line, "z (broadside)", elements=6, spacing=0.5)
    arrow(line, (0, 0), (1.1, 1.57))
    arc(line, circle(1.2, 90, 55), "angle", (0.45, 1.42))
    ring.set_title("A ring, and the xy cut")
    elements(ring, "y", layout="circular", elements=8, spacing=0.8)
    arrow(ring, (0, 0), (1.75, 0.75))
    arc(ring, circle(1.6, 0, 23), "angle", (1.98, 0.35))
    label(ring, -0.6, 1.32, "gap 3", BLUE)
    wire(ring, *circle(1.02, 90, 135), colour=BLUE)
    grid.set_title("A grid, seen from the front")
    elements(grid, "y", layout="planar", columns=4, rows=3, spacing=0.7)

    def toward(azimuth_deg, elevation_deg, length):
        """Return a direction as it is seen from above and in front."""
        azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
        x, y, z = np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.cos(elevation) * np.cos(azimuth)
        return length * np.stack([x - 0.5 * z, y - 0.55 * z], axis=-1)

    sky.set_title("A direction over the sky")
    sky.add_patch(Rectangle((-0.8, -0.6), 1.6, 1.2, facecolor="#eaf2fb", edgecolor=BLUE))
    for aim, name in (((90, 0), "x"), ((0, 90), "y"), ((0, 0), "z")):
        arrow(sky, (0, 0), toward(*aim, 1.9), GREY)
        label(sky, *toward(*aim, 2.1), name, GREY)
    wire(sky, (0, 0), toward(65, 0, 1.9), colour=GREY)
    arrow(sky, (0, 0), toward(65, 45, 2.6))
    arc(sky, toward(np.linspace(0, 65, 30), 0, 1.7), "azimuth", (0.2, -1.15))
    arc(sky, toward(65, np.linspace(0, 45, 30), 1.7), "elevation", (1.75, 0.4))
    return figure


def chip_wiring():
    figure, (bus, chain) = sheets((11.5, 3.1), 2, (0, 12), (0, 6))
    bus.set_title("Addressed chips share the bus: PE44820, ADAR1000")
    chain.set_title("Shift registers form a chain: 74HC595, MAPS")
    for axes in (bus, chain):
        box(axes, 0.1, 0.4, 1.9, 5, "Host\nor\nbridge")
        shared = [(0.9, "clock", GREY), (1.7, "chip select", ORANGE)]
        shared += [(2.5, "MOSI", INK)] * (axes is bus)
        for pin, (y, name, colour) in enumerate(shared):
            wire(axes, (2, y), (11.1 - 0.6 * pin, y), colour=colour)
            label(axes, 2.1, y + 0.25, name, colour, "left")
            for x in (5.1, 8.1, 11.1):
                arrow(axes, (x - 0.6 * pin, y), (x - 0.6 * pin, 3.4), colour)
                axes.plot(x - 0.6 * pin, y, ".", color=colour)
        for number, x in enumerate((3.5, 6.5, 9.5)):
            box(axes, x, 3.4, 2, 1.6, f"address {number}" if axes is bus else f"channel {number + 1}")
            if axes is chain:
                arrow(axes, (x - 1 if number else 2, 4.2), (x, 4.2))
    label(chain, 2.1, 4.45, "MOSI", ha="left")
    label(chain, 7.5, 5.4, "each serial output feeds the next serial input")
    label(bus, 7.5, 5.4, "an ADAR1000's SDO also goes to MISO")
    return figure


def calibration_bench():
    figure, (axes,) = sheets((9.5, 3.6), 1, (0, 19), (0, 7.2))
    box(axes, 0.2, 3.4, 2.4, 1.6, "beamctl")
    box(axes, 4.4, 2.6, 2.8, 3.2, "Shifters and\nattenuators")
    box(axes, 8, 0.2, 4.4, 1.3, "Network analyzer")
    arrow(axes, (2.6, 4.2), (4.4, 4.2), GREY)
    label(axes, 3.5, 4.5, "[device]", GREY)
    wire(axes, (1.4, 3.4), (1.4, 0.5), (8, 0.5), colour=GREY)
    label(axes, 3.5, 0.8, "[analyzer]", GREY)
    wire(axes, (8, 1.1), (5.8, 1.1), (5.8, 2.6))
    wire(axes, (12.4, 1.1), (18, 1.1), (18, 6.3), (16.6, 6.3))
    label(axes, 7.2, 1.4, "port 1")
    label(axes, 13.2, 1.4, "port 2")
    for number, y in enumerate(np.linspace(3, 5.4, 4), 1):
        wire(axes, (7.2, y), (7.9, y))
        axes.plot(7.9, y, "<", markersize=12, color=BLUE)
        label(axes, 8.4, y, number, BLUE)
    axes.plot(16.4, 6.3, ">", markersize=18, color=BLUE)
    label(axes, 16.4, 6.95, "probe antenna")
    axes.plot([8, 16], [4.2, 4.2], "--", color=GREY, linewidth=1)
    label(axes, 15.2, 3.85, "broadside", GREY)
    arrow(axes, (8, 4.2), (16, 6.2))
    label(axes, 11.6, 5.8, "probe_distance")
    arc(axes, circle(5.5, 0, 14) + np.array([8, 4.2]), "probe_angle", (14.8, 4.85))
    label(axes, 5.8, 6.3, "the array, on an optional turntable")
    return figure


if __name__ == "__main__":
    for name, draw in (("axes", axes_and_numbering), ("wiring", chip_wiring), ("bench", calibration_bench)):
        save_small(image_of(draw()), HERE / f"{name}.png")
