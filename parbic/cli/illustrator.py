"""The figure of `parbic design`, drawn while the design is verified."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from parbic.inverse.forecast import Forecast
from parbic.inverse.outcome import Design
from parbic.parallel.team import Team


class EarlyFigure:
    """An `Illustrator`. What fails here is left to the ordinary drawing, which reports it once the numbers are safe."""

    def __init__(self) -> None:
        self._drawn: tuple[Forecast, bytes] | None = None

    def prepare(self) -> None:
        with suppress(Exception):
            from parbic.plots.design import warm_up

            warm_up()

    def draw(self, forecast: Forecast) -> None:
        with suppress(Exception):
            from parbic.plots.design import compose
            from parbic.plots.frame import render

            self._drawn = forecast, render(partial(compose, forecast), "png")

    def of(self, result: Design, team: Team) -> bytes | None:
        """The PNG that some rank drew, if it shows just what the result's own would. Collective."""
        return next(filter(None, team.gather(partial(self._matching, result))), None)

    def _matching(self, result: Design) -> bytes | None:
        if self._drawn is None:
            return None
        from parbic.plots.design import same_figure

        forecast, image = self._drawn
        return image if same_figure(forecast, result) else None
