"""The bars along the top and the bottom."""

from controller.tui.ink import Line, spread, width_of
from controller.tui.widgets.panel import Panel

Parts = list[Line]


class Bar(Panel[tuple[Parts, Parts]]):
    """Parts on the left and on the right. When room is short the later ones go; the first of each stays."""

    def draw(self, shown: tuple[Parts, Parts], width: int, height: int) -> list[Line]:
        left, right = list(shown[0]), list(shown[1])
        while sum(map(width_of, left + right)) >= width and max(len(left), len(right)) > 1:
            (left if len(left) > len(right) else right).pop()
        ends = [[piece for part in parts for piece in part] for parts in (left, right[::-1])]
        return [spread(ends[0], ends[1], width)]


class TitleBar(Bar):
    pass


class StatusBar(Bar):
    pass


class KeyBar(Bar):
    pass
