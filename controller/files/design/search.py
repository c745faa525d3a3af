"""[search]: the table to keep, and the optimizer and its settings. Synthesis itself checks their names."""

from collections.abc import Mapping
from pathlib import Path

from controller.files import limits
from controller.files.design.document import KEYS, Document
from controller.files.text.section import Section, integer_in, number_in, parse_flag, parse_text
from controller.files.text.spelling import nearest, shown, squash
from controller.printable import printable
from synth.design import Search


def read_keep_path(document: Document) -> Path | None:
    return document.section("search", keep_unknown=True).get("keep", document.file)


def read_search(document: Document) -> Search:
    section = document.section("search", keep_unknown=True)
    settings: dict[str, dict[str, float]] = {}
    for name, table in section.unknown.items():
        if not isinstance(table, Mapping):
            match = nearest(name, KEYS["search"])
            remedy = (
                f'Did you mean "{match}"?' if match else "Put an optimizer's settings under [search.NAME]."
            )
            raise section.error("", f"unknown key {shown(name)}. {remedy}")
        keys = ["_".join(printable(key).lower().replace("-", " ").split()) for key in table]
        own = Section(table, keys, document.path, f"[search.{printable(name)}]")
        numbers = {key: own.require(key, number_in(-1e9, 1e9), "1") for key in own.values}
        settings.setdefault(squash(printable(name)), {}).update(numbers)
    return Search(
        optimizer=squash(printable(section.get_or("optimizer", parse_text, Search.optimizer))),
        seed=section.get_or("seed", integer_in(0, limits.SEED), Search.seed),
        effort=section.get_or("effort", number_in(0.001, 1000), Search.effort),
        polish=section.get_or("polish", parse_flag, Search.polish),
        settings=settings,
    )
