"""One mode of a slab as a user asks for it: at a wavevector or at an angle, near a guess of the frequency."""

from __future__ import annotations

from typing import Any, NamedTuple

from parbic.errors import ConvergenceError, InputError
from parbic.problem.channels import Wavevector
from parbic.results.direction import Direction
from parbic.results.quantities import Given, guess_of_omega
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.modes import modes

FOR_SLABS = "beta, angle and azimuth are for slabs here. For a row, give the frequency, and a guess of β as near."
NEEDS = (
    "On a slab the frequency is the unknown. Give beta as B,C or an angle, and a guess of the frequency as near, with "
    "no omega, wavelength or frequency."
)


class SlabQuestion(NamedTuple):
    wavevector: Wavevector
    omega: complex
    given: Given

    @classmethod
    def of(
        cls,
        grating: Grating,
        frequencies: tuple[Any, ...],
        near: Any,
        where: dict[str, Any],
        comm: Any,
        options: Options,
    ) -> SlabQuestion:
        """`where` holds beta, angle, azimuth and lateral. An angle becomes the wavevector of the mode that it meets."""
        direction = Direction.of(grating, **where)
        if direction is None or near is None or any(each is not None for each in frequencies):
            raise InputError(NEEDS)
        omega, given = guess_of_omega(grating, near)
        if not direction.moves:
            return cls(direction.fixed, omega, direction.noted(given))
        # The quickest method that applies will do, since the wavevector is then fixed.
        own: Options = {"tolerance": options["tolerance"]} if "tolerance" in options else {}
        found = modes(grating, near=omega, angle=direction.angle, azimuth=direction.azimuth, comm=comm, **own)
        if not found:
            raise ConvergenceError(f"No mode was found near ω = {omega:.6g} at that angle.")
        return cls(Wavevector(found[0].beta, found[0].beta_lateral), found[0].omega, direction.noted(given))


def is_slab(grating: Any, where: dict[str, Any]) -> bool:
    """A row that is asked a slab's question is refused."""
    if getattr(grating, "lattice", None) is not None:
        return True
    if any(where[name] is not None for name in ("beta", "angle", "azimuth")):
        raise InputError(FOR_SLABS)
    return False
