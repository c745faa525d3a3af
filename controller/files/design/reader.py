"""Reads a design file, and refuses what is wrong in it before any search starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from controller.files.design.advice import advise
from controller.files.design.amplitudes import with_amplitudes
from controller.files.design.array import read_cut, read_layout
from controller.files.design.beams import read_beams
from controller.files.design.conditions import read_band, read_errors
from controller.files.design.device import read_device
from controller.files.design.document import Document
from controller.files.design.element import read_element
from controller.files.design.element_files import with_element_across_band
from controller.files.design.feasibility import check_beams, check_size
from controller.files.design.feed import with_feed
from controller.files.design.search import read_keep_path, read_search
from controller.files.design.shifter import read_shifter
from controller.source import Source
from synth.design import Design, ElementData


def read_design(given: Path | Mapping[str, object], *, uncalibrated: bool = False) -> Source:
    """Read a design. With `uncalibrated`, ideal steps stand in for a states file that is not there yet."""
    document = Document(given)
    layout = read_layout(document)
    cut = read_cut(document, layout)
    shifter = read_shifter(document, layout.elements, uncalibrated)
    band = read_band(document, shifter.shifter)
    element, element_files = read_element(document, layout, cut, band)
    beams = read_beams(document, cut, element)
    search, errors = read_search(document), read_errors(document)
    design = Design(layout, beams, element, cut, shifter.shifter, search=search, band=band, errors=errors)
    check_size(design, document)
    design = with_feed(design, document)
    check_beams(design, document)
    design = with_amplitudes(design, document)
    design = with_element_across_band(design, element_files, document)
    advise(design, document)
    return Source(
        document.path,
        design,
        frequency_hz=document.frequency_hz,
        device=read_device(document, layout.elements),
        states_path=shifter.states_path,
        state_settings=shifter.settings,
        delay_step_s=shifter.delay_step_s,
        analyzer=_unchecked(document, "analyzer"),
        positioner=_unchecked(document, "positioner"),
        export=_unchecked(document, "export"),
        keep_path=read_keep_path(document),
        files=tuple(dict.fromkeys(document.files)),
        warnings=tuple(document.warnings),
        understood=tuple(document.understood),
    )


def read_element_data(path: Path, ratio: float) -> tuple[ElementData, ...]:
    """Return what a design's pattern and coupling files give at `ratio` times its frequency."""
    document = Document(path)
    layout = read_layout(document)
    _, files = read_element(document, layout, read_cut(document, layout), (ratio, ratio))
    return files.at([ratio], document.frequency_hz) if document.frequency_hz else ()


def _unchecked(document: Document, name: str) -> Mapping[str, Any]:
    table = document.top.values.get(name, {})
    if not isinstance(table, Mapping):
        raise document.top.error(name, f"it must be one table. Head it [{name}].")
    return table
