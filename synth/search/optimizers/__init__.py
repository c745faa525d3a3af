"""The published optimizers. Each module here is one, under its own name.

A module has SETTINGS, a dict of name to Setting, and `minimize(objective, settings, random)`, which
calls the objective on points of the unit cube until its steps are done.
"""

import difflib
import importlib
import pkgutil
from functools import partial
from typing import TYPE_CHECKING

from synth.design import Search
from synth.errors import DesignError

if TYPE_CHECKING:
    from synth.search.multistart import Attempt


def optimizer_names() -> list[str]:
    return ["auto", *(module.name for module in pkgutil.iter_modules(__path__))]


def _unknown(kind: str, name: str, known: list[str]) -> DesignError:
    nearest = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, known, 1))
    return DesignError(f"There is no {kind} {name!r}.{nearest} The choices are {', '.join(known)}.")


def settings_of(search: Search, name: str) -> dict[str, float]:
    """Return a published optimizer's settings: the design's, checked, over the published ones."""
    if name not in optimizer_names()[1:]:
        raise _unknown("optimizer with settings called", name, optimizer_names()[1:])
    known = importlib.import_module(f"{__name__}.{name}").SETTINGS
    given = search.settings.get(name, {})
    for key, value in given.items():
        if key not in known:
            raise _unknown(f"[search.{name}] key", key, list(known))
        known[key].check(f"[search.{name}] {key}", value)
    return {key: given.get(key, setting.default) for key, setting in known.items()}


def check_search(search: Search) -> None:
    if search.optimizer not in optimizer_names():
        raise _unknown("optimizer", search.optimizer, optimizer_names())
    for name in search.settings:
        settings_of(search, name)


def find_attempt(search: Search) -> "Attempt":
    check_search(search)
    if search.optimizer == "auto":
        from synth.search.local.attempt import attempt

        return attempt
    from synth.search.objective import published_attempt

    minimize = importlib.import_module(f"{__name__}.{search.optimizer}").minimize
    return partial(published_attempt, minimize, settings_of(search, search.optimizer))
