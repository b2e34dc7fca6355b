"""What every result shares: the question's structure and settings, and the ways to keep and draw it."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, overload

from parbic.presenters import presenter
from parbic.results.quantities import Given
from parbic.settings import Settings
from parbic.structure.row.grating import Grating

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Called with (message, done, total). The total is None where it is not known in advance.
Progress: TypeAlias = Callable[[str, int, int | None], None]
# The total of a message that tells something once, and is no step of the work.
NOTICE = 0
T = TypeVar("T")


def counter(progress: Progress | None, message: str, total: int, start: int = 0) -> Callable[..., None]:
    """A function to call after each of `total` tasks, which reports how many are done. `Team.deal` takes it."""
    done = count(start + 1)
    return lambda *_: progress(message, next(done), total) if progress else None


# Without eq=False, a subclass that does not compare its own fields would equal any result for the same grating.
@dataclass(frozen=True, eq=False)
class Result:
    """What every result shares. In a notebook, a result shows itself as its table.

    Attributes:
        grating: the row that was solved.
        settings: the accuracy settings that were used.
        given: the quantity and the unit in which the question was put, and its angles. Tables and figures use them.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.modes(discs, 4.0).save("modes.csv")
    """

    grating: Grating
    settings: Settings
    given: Given = field(default=Given(), kw_only=True)

    def save(self, path: str | os.PathLike[str], force: bool = False, *, comm: Any = None) -> None:
        """Write the result (.h5), its table (.csv) or its figure (.png, .pdf, .svg). Only `force` replaces a file.

        Under MPI rank 0 writes, whether this is called on every rank or on rank 0 alone. With `comm` the call
        is collective over it; pass `MPI.COMM_SELF` where each rank has a result of its own.
        """
        presenter("file")(self, path, force, comm)

    def plot(self, ax: Axes | None = None) -> Axes | Figure:
        """Draw the main panel on `ax` and return it, or without `ax` return a new pyplot figure with every panel."""
        return presenter("figure")(self, ax)

    def _repr_html_(self) -> str:
        return presenter("HTML of a result")(self)


class ModeSequence(Sequence[T]):
    """Lets a result be indexed and iterated like the tuple of modes that it holds."""

    @abstractmethod
    def _listed(self) -> tuple[T, ...]: ...

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[T, ...]: ...
    def __getitem__(self, index: int | slice) -> T | tuple[T, ...]:
        return self._listed()[index]

    def __len__(self) -> int:
        return len(self._listed())

    def __iter__(self) -> Iterator[T]:
        return iter(self._listed())
