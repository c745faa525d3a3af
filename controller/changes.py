"""What differs between two tables of one array."""

from dataclasses import dataclass

import numpy as np

from controller.files.text.spelling import counted, listed
from synth.table import Table
from synth.types import Floats

_SAME = 1e-9  # amplitudes and lengths that are this near differ only in how they were written


@dataclass(frozen=True)
class Changes:
    added: tuple[str, ...]
    removed: tuple[str, ...]
    moved: dict[str, tuple[int, int]]  # the index in firmware, before and after
    changed: dict[str, int]  # how many of the beam's codes
    amplitudes: int  # how many elements have another
    dimensions: int  # how many elements have another place or length

    @property
    def only_adds(self) -> bool:
        return not (self.removed or self.moved or self.changed or self.affects_all)

    @property
    def affects_all(self) -> bool:
        """Whether every beam's pattern changes, whatever its codes."""
        return bool(self.amplitudes or self.dimensions)

    def values(self) -> dict[str, object]:
        """Return what `diff --json` prints."""
        return {
            "added": list(self.added),
            "removed": list(self.removed),
            "moved": list(self.moved),
            "changed": self.changed,
            "amplitudes_changed": self.amplitudes,
            **({"dimensions_changed": self.dimensions} if self.dimensions else {}),
        }

    def index_notices(self, old: object) -> list[str]:
        """Say which indices of the old table no longer select the same beam."""
        notices = []
        if self.removed:
            notices.append(f"{old} loses {listed(self.removed)}, which the design no longer has.")
        if self.moved:
            name, (before, after) = next(iter(self.moved.items()))
            others = f", and {counted(len(self.moved) - 1, 'more beam')} with it" * (len(self.moved) > 1)
            remedy = " Put new beams last in the design, and leave the others in their order." * (
                not self.removed
            )
            notices.append(
                f"{listed([name])} of {old} moves from index {before} to {after} in firmware{others}.{remedy}"
            )
        return notices


def changes_between(old: Table, new: Table) -> Changes:
    """Compare tables that have the same number of elements."""
    before, after = ({name: index for index, name in enumerate(table.codes)} for table in (old, new))
    shared = [name for name in after if name in before]
    counts = {name: int((old.codes[name] != new.codes[name]).sum()) for name in shared}
    return Changes(
        added=tuple(name for name in after if name not in before),
        removed=tuple(name for name in before if name not in after),
        moved={name: (before[name], after[name]) for name in shared if before[name] != after[name]},
        changed={name: count for name, count in counts.items() if count},
        amplitudes=int((np.abs(old.amplitudes - new.amplitudes) > _SAME).sum()),
        dimensions=int((np.abs(_dimensions(old) - _dimensions(new)) > _SAME).any(axis=1).sum()),
    )


def _dimensions(table: Table) -> Floats:
    lengths = np.zeros(len(table.positions)) if table.lengths is None else table.lengths
    return np.column_stack([table.positions, lengths])
