"""A flat-top: the same field across a span or a window."""

from synth.shapes.covering import Covering


class FlatTop(Covering):
    name = "flat-top"
    needs_cut = False


SHAPE = FlatTop()
