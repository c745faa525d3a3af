"""The example designs that come with beamctl."""

from pathlib import Path

from controller.errors import InputError
from controller.files.text.spelling import shown, squash, suggest

_FOLDER = Path(__file__).parent
# Made by `beamctl synth demo.toml --out demo-table.json`, so that a first start waits for no compiler.
DEMO_TABLE = _FOLDER / "demo-table.json"


def example_names() -> list[str]:
    """Return the names, such as "demo" and "papers/ring24"."""
    paths = [*sorted(_FOLDER.glob("*.toml")), *sorted(_FOLDER.glob("*/*.toml"))]
    return [path.relative_to(_FOLDER).with_suffix("").as_posix() for path in paths]


def example_path(name: str) -> Path:
    names = example_names()
    for known in names:
        if squash(known) == squash(name).removesuffix(".toml"):
            return _FOLDER / f"{known}.toml"
    raise InputError(f"There is no example named {shown(name)}. {suggest(name, names)}")
