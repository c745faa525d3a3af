"""[element]: what radiates, and how the elements couple."""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from controller.files import limits
from controller.files.design.document import Document, is_mirrored
from controller.files.design.element_files import ElementFiles
from controller.files.text.quantities import DECIBELS, OHMS
from controller.files.text.section import Section, integer_in, list_of, number_in, one_of, parse_flag
from synth.design import Axis, Cut, Element, Layout, Subarray
from synth.model import geometry
from synth.types import Span

_KINDS: tuple[Literal["isotropic", "cosine", "dipole", "measured"], ...] = (
    "isotropic",
    "cosine",
    "dipole",
    "measured",
)
_FEEDS: tuple[Literal["voltage", "current"], ...] = ("voltage", "current")
_REFERENCES: tuple[Literal["element", "origin"], ...] = ("element", "origin")
_OWN_KEYS = {
    "cosine": ("exponent",),
    "dipole": ("axis", "length", "radius", "feed"),
    "measured": ("pattern", "phase_reference", "polarization"),
}
# Near a whole wavelength the feed is at a null of the current, and the impedance has no bound.
_FEED_NULL_WAVELENGTHS = 0.005


def read_element(
    document: Document, layout: Layout, cut: Cut | None, band: Span | None
) -> tuple[Element, ElementFiles]:
    """Return the element at the design's frequency, and its files, read for any ratio to that in `band`."""
    section = document.section("element")
    kind = section.get_or("kind", one_of(_KINDS), _KINDS[-1] if "pattern" in section else _KINDS[0])
    for owner, keys in _OWN_KEYS.items():
        if owner != kind:
            section.forbid(keys, f'it needs kind = "{owner}". Set that, or remove the key.')
    if (kind == "dipole" or "coupling" in section) and layout.elements > limits.COUPLED_ELEMENTS:
        problem = f"{layout.elements} coupled elements are over the limit of {limits.COUPLED_ELEMENTS}."
        raise section.error("", f"{problem} Use fewer, or an element with no coupling.")
    element = Element(
        kind,
        exponent=section.get_or("exponent", number_in(0, 100), Element.exponent),
        line_ohms=section.get_or("line_ohms", number_in(0.001, 1e6, OHMS), Element.line_ohms),
        subarray=_read_subarray(document, section, layout),
        gain_dbi=section.get("gain_dbi", number_in(-60, 80, {**DECIBELS, "dbi": 1.0})),
    )
    if kind == "dipole":
        section.forbid(("coupling", "embedded"), "the coupling of dipoles is computed. Remove it.")
        return _with_dipoles(element, document, section, layout), ElementFiles()
    files = ElementFiles()
    if kind == "measured":
        element, files = _with_patterns(element, document, section, layout, cut, band)
    return _with_coupling(element, files, document, section, layout)


def _read_subarray(document: Document, section: Section, layout: Layout) -> Subarray | None:
    if "subarray" not in section:
        return None
    keys = section.child(
        "subarray", section.values["subarray"], ("columns", "rows", "spacing", "row_spacing")
    )
    columns, rows = (keys.get_or(key, integer_in(1, limits.RADIATORS), 1) for key in ("columns", "rows"))
    if columns * rows > limits.RADIATORS:
        raise keys.error(
            "", f"that makes {columns * rows} radiators. Keep to the limit of {limits.RADIATORS}."
        )
    spacing = keys.require("spacing", document.length, "0.5")
    block = Subarray(columns, rows, (spacing, keys.get_or("row_spacing", document.length, spacing)))
    positions = geometry.nominal_positions(layout, 0)
    size = np.ptp(geometry.subarray_offsets(block), axis=0) + 1e-6
    for first, place in enumerate(positions):
        for second in (
            np.flatnonzero((np.abs(positions[first + 1 :] - place) <= size).all(axis=1))[:1] + first + 1
        ):
            raise keys.error(
                "",
                f"the blocks of elements {first + 1} and {second + 1} overlap: "
                f"each spans {size[0]:.4g} by {size[1]:.4g} "
                "wavelengths. [array] spacing is from one block's centre to the next, so widen it.",
            )
    return block if columns * rows > 1 else None


def _with_dipoles(element: Element, document: Document, section: Section, layout: Layout) -> Element:
    count = layout.elements
    lengths = (
        document.dimension(section, "length", count, "element") if "length" in section else (0.5,) * count
    )
    element = replace(
        element,
        axis=section.require("axis", one_of(get_args(Axis)), '"y"'),
        lengths=lengths,
        radius=section.get_or("radius", document.length, element.radius),
        feed=section.get_or("feed", one_of(_FEEDS), element.feed),
    )
    if element.subarray is not None and element.feed == "voltage":
        problem = "the pattern of coupled dipoles in a block is not known."
        raise section.error("subarray", f'{problem} Set feed = "current", or give a pattern file.')
    if layout.symmetric and not is_mirrored(lengths):
        raise section.error("length", "they don't mirror about the centre. Fix them, or remove symmetric.")
    for low, high in zip(*geometry.bounds(lengths, count), strict=True):
        if (whole := math.ceil(low - _FEED_NULL_WAVELENGTHS)) <= high + _FEED_NULL_WAVELENGTHS:
            raise section.error(
                "length",
                f"a dipole of {whole} wavelengths has no current at its feed. "
                f"Keep lengths more than {_FEED_NULL_WAVELENGTHS} clear of a whole number of wavelengths.",
            )
        if element.radius > low / 4:
            raise section.error(
                "radius", "the model is for thin wires. Keep it under a quarter of the length."
            )
    _check_clearance(section, element, layout)
    return element


def _check_clearance(section: Section, element: Element, layout: Layout) -> None:
    """Refuse dipoles that can overlap. Their ends may touch."""
    positions = geometry.nominal_positions(layout, 0)
    _, lengths = geometry.bounds(element.lengths, layout.elements)
    offsets = np.abs(positions[:, None] - positions)
    axis = "xyz".index(element.axis)
    side_by_side = np.linalg.norm(np.delete(offsets, axis, axis=2), axis=2) < 2 * element.radius
    end_to_end = offsets[..., axis] < (lengths[:, None] + lengths) / 2 - 1e-9
    for first, second in np.argwhere(np.triu(side_by_side & end_to_end, 1))[:1]:
        raise section.error(
            "length",
            f"dipoles {first + 1} and {second + 1} can overlap: their centres may be "
            f"{np.linalg.norm(offsets[first, second]):.4g} wavelengths apart, with lengths of "
            f"{lengths[first]:.4g} and {lengths[second]:.4g}. Widen the spacing, or shorten them.",
        )


def _with_patterns(
    element: Element, document: Document, section: Section, layout: Layout, cut: Cut | None, band: Span | None
) -> tuple[Element, ElementFiles]:
    from controller.files.patterns import Polarization, read_patterns

    names = section.require("pattern", lambda value: value, '"element.ffd"')
    reference = section.get_or("phase_reference", one_of(_REFERENCES), element.phase_reference)
    polarization: Polarization = section.get_or("polarization", one_of(get_args(Polarization)), "auto")
    design_hz = document.frequency_hz
    band_hz = (band[0] * design_hz, band[1] * design_hz) if band and design_hz else None
    with section.at("pattern"):
        paths = list_of(document.file)(names) if isinstance(names, list) else (document.file(names),)
        files = read_patterns(paths, layout, cut, design_hz, polarization, reference, band_hz)
        patterns = files.at(design_hz)
    document.understood += files.understood
    for guess in files.guesses:
        document.warn(section, "pattern", guess)
    return replace(element, patterns=patterns, phase_reference=reference), ElementFiles(files)


def _with_coupling(
    element: Element, files: ElementFiles, document: Document, section: Section, layout: Layout
) -> tuple[Element, ElementFiles]:
    if (path := section.get("coupling", document.file)) is None:
        section.forbid(("embedded",), "it needs a coupling file. Add coupling, or remove it.")
        return element, files
    from controller.files.touchstone.coupling import read_coupling

    if document.frequency_hz is None:
        raise section.error(
            "coupling", 'it needs a frequency. Put frequency = "10 GHz" at the top of the file.'
        )
    with section.at("coupling"):
        coupling = read_coupling(path, document.frequency_hz, layout.elements, element.line_ohms)
        scattering = coupling.at(document.frequency_hz)
    document.understood.append(coupling.understood)
    embedded = section.get_or("embedded", parse_flag, len(element.patterns) == layout.elements)
    return replace(element, scattering=scattering, embedded=embedded), replace(files, coupling=coupling)
