"""One module for each export format, named after it. To add a format, add a module with:

- `OPTIONS`: the names of the fields of `Options` that it honours. Any other is refused for it.
- `render(project, options)`: text, bytes, or a dict of texts by file label if it makes several files.
- `COMMENTS`, if it has any: a regular expression for `notes.without_comments`.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from controller.exports.options import Options
    from controller.project import Project

Rendered = str | bytes | dict[str, str]


class Format(Protocol):
    OPTIONS: frozenset[str]

    def render(self, project: "Project", options: "Options") -> Rendered: ...


def format_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load_format(name: str) -> Format:
    return cast(Format, importlib.import_module(f"{__name__}.{name}"))
