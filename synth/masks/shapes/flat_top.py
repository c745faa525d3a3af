"""A flat-top: the same field across a span or a window."""

from synth.masks.shapes.covering import Covering


class FlatTop(Covering):
    name = "flat-top"
    needs_cut = False


SHAPE = FlatTop()
