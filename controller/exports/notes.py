"""What the formats with comments record: the layout, the design's hash and the predicted figures.

Lines are plain ASCII, and hold no date, path or version, so that the same table gives the same file.
"""

import re
import textwrap
from collections.abc import Iterable

from controller.exports.image import Image
from controller.exports.names import quoted
from controller.project import Project
from controller.views.verdict import verdict_text
from synth.analysis.report import Figure
from synth.fingerprint import design_hash

_WIDTH = 96
_PACKING = {
    "none": "one in the low bits of each word",
    "high-first": "packed with no gaps from the high end of each word; zeros fill a row's last word",
    "low-first": "packed with no gaps from the low end of each word; zeros fill a row's last word",
}


def comment(mark: str, project: Project, image: Image, *, amplitudes: bool = True) -> list[str]:
    """Return the notes, each line behind a comment mark. Formats with arrays leave out the amplitudes."""
    lines = [
        "Written by beamctl export. Edit the design, not this file.",
        f"Design hash: {design_hash(project.design)}",
        "",
        *_layout(project, image),
        *(["", *_amplitudes(project, image)] if amplitudes else []),
        "",
        *_figures(project),
    ]
    return [f"{mark} {line}".rstrip() for line in lines]


def without_comments(text: str, comments: str) -> list[str]:
    """Return what a build takes from an export. `comments` matches one, or else captures a string to keep.

    The amplitudes count, even in the formats that hold them only in a comment.
    """
    amplitudes = re.findall(r"Amplitudes for all beams.*?Predicted figures", text, re.DOTALL)
    return " ".join([*amplitudes, re.sub(comments, lambda found: "".join(found.groups("")), text)]).split()


def row_labels(project: Project, image: Image) -> list[str]:
    if lookup := image.values.lookup:
        return [f"elevation {elevation / 1000:g}" for elevation in lookup.elevations_mdeg]
    return beam_labels(project) if image.values.per_beam else ["all beams"]


def beam_labels(project: Project) -> list[str]:
    return [f"beam {index} {quoted(name)}" for index, name in enumerate(project.table.codes)]


def list_lines(items: Iterable[object], indent: str = "  ") -> list[str]:
    """Return items with commas between them, on lines of a readable length."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(str(item)) + 2 <= _WIDTH:
            lines[-1] += f" {item},"
        else:
            lines.append(f"{indent}{item},")
    return [*lines[:-1], lines[-1][:-1]]


def _layout(project: Project, image: Image) -> list[str]:
    layout, shifter = image.layout, project.design.shifter
    rows = "one row for each beam, beam 0 first" if image.values.per_beam else "one row for all beams"
    order = f"{image.excitation.entry} 1 first"
    if image.values.selects:
        order = "in sending order"
    if image.excitation.wired:
        order += ", with the device's channel map and phase offsets applied"
    if lookup := image.values.lookup:
        step_deg, angle = lookup.step_mdeg / 1000, project.design.domain.angle_names[0]
        rows = f"one row for each {step_deg:g} degrees of elevation from {lookup.elevations_mdeg[0] / 1000:g}"
        rows = rows if len(lookup.elevations_mdeg) > 1 else "one row"
        order = f"the best of {quoted(lookup.book)} at each {step_deg:g} degrees of {angle}"
        order += f" from {lookup.angles_mdeg[0] / 1000:g}"
    bit_order = " in reverse order" if layout.bit_order == "lsb" else ""
    lines = [
        f"Layout: {len(image.rows)} x {image.row_words} words of {layout.word_bits} bits; {rows}.",
        f"A row holds {image.values.noun}s, {order}.",
        f"Each has {layout.value_bits} bits{bit_order}, {_PACKING[layout.pack]}.",
    ]
    if selects := image.values.selects:
        listed = ", ".join(map(str, selects if len(set(selects)) > 1 else selects[:1]))
        lines.append(f"A row has {len(selects)} frame(s), each under its own pulse of chip select {listed}.")
    if image.content == "codes" and shifter.measured is None:
        effect = "advances" if shifter.sense == "lead" else "delays"
        lines.append(f"Code c {effect} the phase by c x 360/{shifter.code_count} degrees.")
    elif image.content == "codes" and (step_s := project.source.delay_step_s):
        lines.append(f"Code c delays by c x {step_s * 1e12:g} ps.")
    elif image.content == "codes":
        lines.append("Codes are those of the states file.")
    lines.append(
        f"CRC-32 of the words, each in {layout.word_bytes} byte(s), low byte first: {image.crc32:08X}"
    )
    return [part for line in lines for part in textwrap.wrap(line, _WIDTH, subsequent_indent="  ")]


def _amplitudes(project: Project, image: Image) -> list[str]:
    excitation = image.excitation
    lines = [f"Amplitudes for all beams (voltage, not power), {excitation.entry} 1 first:"]
    lines += list_lines(f"{amplitude:.6f}" for amplitude in excitation.amplitudes)
    if excitation.attenuators is not None:
        lines.append(f"Attenuator codes, in steps of {project.design.amplitudes.step_db:g} dB:")
        lines += list_lines("off" if code is None else code for code in excitation.attenuators)
    return lines


def _figures(project: Project) -> list[str]:
    report = project.report
    lines = [f"Predicted figures ({verdict_text(project) if report.met else 'SOME LIMITS ARE MISSED'}):"]
    groups = [("array", report.array)]
    groups += [(f"codebook {quoted(name)}", book.figures) for name, book in report.books.items()]
    groups += zip(
        beam_labels(project), (report.beams[name].figures for name in project.table.codes), strict=True
    )
    for label, figures in groups:
        if figures:
            lines += [f"  {label}", *list_lines((_figure(figure) for figure in figures), "    ")]
    return lines


def _figure(figure: Figure) -> str:
    text = f"{figure.name} {figure.text(figure.value)}"
    if figure.limit is not None:
        text += f" (limit {figure.text(figure.limit)}{'' if figure.met else ' MISSED'})"
    return text
