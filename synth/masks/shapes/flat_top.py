"""A flat-top: the same field across its cover."""

from synth.masks.shapes.covering import Covering


class FlatTop(Covering):
    name = "flat-top"


SHAPE = FlatTop()
