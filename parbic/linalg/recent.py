"""The latest factorisations of a computation, for the steps that come back to the same matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from parbic.linalg.assembly import Factorisation

# Refinement goes to and fro between two sets of nodes at most.
MOST_KEPT = 2


class RecentFactors:
    """Each is filed under all that it was made from, so sharing these changes the time and never the answer."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Factorisation] = {}

    def of(self, made_from: Hashable, factor: Callable[[], Factorisation]) -> Factorisation:
        """The one that is kept, or else a new one. The oldest is dropped first, to free its memory."""
        if made_from not in self._kept:
            if len(self._kept) == MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[made_from] = factor()
        return self._kept[made_from]
