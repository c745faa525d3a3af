"""The command palette's entries for switching beams by name."""

from functools import partial

from textual.command import Hit, Hits, Provider
from textual.content import Content

from controller.printable import printable
from controller.tui.controls import Controls
from controller.tui.screen import MainScreen

MOST_HITS = 50


class BeamCommands(Provider):
    async def search(self, query: str) -> Hits:
        if not isinstance(screen := self.screen, MainScreen):
            return
        words = query.casefold().split()
        titles = {name: f"Switch to {printable(name)}" for name in screen.session.beams}
        found = [name for name, title in titles.items() if all(word in title.casefold() for word in words)]
        # A name with every word as typed goes before commands that merely have the letters.
        whole_match = self.matcher(query).match(f"to {query}")
        for name in found[:MOST_HITS]:
            switch = partial(screen.perform, partial(Controls.switch_to, beam=name))
            score = whole_match * all(word in name.casefold() for word in words)
            yield Hit(
                score + len(query) / len(titles[name]), Content(titles[name]), switch, text=titles[name]
            )
