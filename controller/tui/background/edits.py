"""After an edit to some beams, the others and the amplitudes stay as they are."""

from dataclasses import replace

from controller.changes import changes_between
from controller.keeping import wholly_kept, with_kept
from controller.project import Project, cached_project
from controller.source import Source
from synth.design import Design, Kept
from synth.fingerprint import digest
from synth.model.geometry import has_free_dimensions


def keeping_unedited(source: Source, in_use: Project) -> Project | Source:
    """Return the project if it takes no search; or else the source, with what its search is to keep."""
    design, old, plain = source.design, in_use.design.as_written, cached_project(source)
    if _all_but_beams(design) != _all_but_beams(old):
        return plain or source
    before = {beam.name: digest(beam) for beam in old.beams}
    same = {beam.name for beam in design.beams if before.get(beam.name) == digest(beam)}
    if not same and design.amplitudes.values is not None and not has_free_dimensions(design):
        return plain or source
    unedited = {beam.name for beam in in_use.design.beams if (beam.book or beam.name) in same}
    if plain is not None:
        changes = changes_between(in_use.table, plain.table)
        if not (changes.affects_all or unedited & {*changes.changed, *changes.removed}):
            return plain
    table, redo = in_use.table, [beam.name for beam in design.beams if beam.name not in same]
    if (own := with_kept(source).design.search.kept) is not None:  # the design's own kept table comes first
        if changes_between(own.table, table).affects_all:
            return plain or source
        table = replace(table, codes=table.codes | own.table.codes)
        redo = [name for name in redo if not {name, f"{name}-1"} & own.table.codes.keys()]
    kept = Kept(table, tuple(name for name in redo if name in before))
    source = replace(source, design=replace(design, search=replace(design.search, kept=kept)))
    whole = wholly_kept(source.design)
    return (whole and Project(source, whole)) or cached_project(source) or source


def is_kept_by_ui(project: Project) -> bool:
    """Whether the table holds beams that no file keeps, so that a command would search another."""
    kept, source = project.design.search.kept, project.source
    if kept is None or source.keep_path is None:
        return kept is not None
    own = with_kept(replace(source, design=_keeping_nothing(project.design))).design.search.kept
    return own is None or bool(kept.table.codes.keys() - own.table.codes.keys())


def _keeping_nothing(design: Design) -> Design:
    return replace(design, search=replace(design.search, kept=None))


def _all_but_beams(design: Design) -> str:
    return digest(replace(_keeping_nothing(design), beams=(), books=()))
