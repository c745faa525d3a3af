"""A codebook, and each of its members. A member's cover is where it is the best of the book."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from synth.design import Beam
from synth.masks.aperture import Aperture, null_lobes
from synth.masks.grating_lobes import GratingLobe
from synth.masks.metrics import COVERAGE_LOSS, EDGE_GAIN, EDGE_LOSS, Metric
from synth.masks.shapes.base import Plan
from synth.masks.shapes.covering import Covering
from synth.space.regions import Region

COUNT = Metric("count", "", (1, 4096))
# These limit the book as a whole. Its other limits hold for each member.
BOOK_METRICS = (COUNT, COVERAGE_LOSS, EDGE_LOSS, EDGE_GAIN)


class Codebook(Covering):
    name = "codebook"
    metrics = BOOK_METRICS
    overshoot_db = None  # a member may well be strongest where another is stronger still

    def body(self, aperture: Aperture, beam: Beam) -> Region:
        return beam.cover.bounds

    def plan(self, aperture: Aperture, beam: Beam, copies: Sequence[GratingLobe]) -> Plan:
        """A member is a pencil or a little wider, and only its gain is worth having unless more is asked."""
        plan = super().plan(aperture, beam, copies)
        lobes = max(null_lobes(beam.limits.get("sidelobe_db", -13.0)) - 0.3, 0.5)
        return replace(plan, margins=[lobes] * len(aperture.axes), soft_targets={}, beside_limits=())


SHAPE = Codebook()


def is_book(beam: Beam) -> bool:
    return beam.shape == SHAPE.name and beam.book is None


def member_names(book: str, names: Iterable[str]) -> list[str]:
    """Return those of a table's names that are members of a book, in the order of their numbers."""
    members = (name for name in names if re.fullmatch(re.escape(book) + "-[1-9][0-9]{0,8}", name))
    return sorted(members, key=lambda name: int(name.rpartition("-")[2]))
