"""What the two half-spaces mean for a plane wave: whether it can come through one, and where its powers are taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from parbic.errors import InputError
from parbic.problem.channels import Side
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.open_problem import OpenProblem
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.wave import Wave
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import CLEAR, is_clear, is_opaque, loss_of


def incident_wave(
    posed: OpenProblem, omega: float, angle: float, side: Side, azimuth: float = 0.0
) -> PlaneWave | LatticeWave:
    """The wave in the solvers' frame."""
    k = posed.wavenumber(omega)
    media = posed.half_spaces_at(omega)
    given = k if k.imag else k.real, float(angle), side == "above", media
    wave: PlaneWave | LatticeWave = PlaneWave(*given, azimuth=azimuth)
    if posed.lattice:
        wave = LatticeWave(*given, faces=posed.faces, azimuth=azimuth, lattice=posed.lattice)
    if not k.imag and all(medium is None or medium.lossless for medium in wave.media):
        return wave
    return replace(wave, faces=posed.faces, host_density=posed.grating.contents.units.reference[0])


def require_clear_source(grating: Grating, omega: float, side: Side) -> None:
    """Refuse a wave that would have to come through a wall, or through more than a faint loss outside the host."""
    k = grating.wavenumber(omega)
    number = int(side == "below")
    medium = grating.either_layout.half_spaces_at(omega)[number]
    if medium is None:
        raise InputError(f"A wave cannot come from {side}, through a wall. Let it come from the other side.")
    through_host = grating.either_layout.half_spaces[number] == grating.contents.medium("host")
    host = grating.contents.units.medium(grating.host).fixed(k).index * k
    takes_wave = host.imag >= 0 and not is_opaque(host)
    # A constant host is the medium that all others are relative to, so it must take a wave even where it is only a gap.
    if not (takes_wave or is_clear(host)) and (through_host or not grating.host.dispersive):
        raise InputError(
            "A plane wave needs a host without loss or gain, or with an Im n below half its Re n. "
            f"At omega = {omega:.6g}, its |Im n / Re n| is {loss_of(host):.3g}, and a wave grows without bound towards "
            "one side. Lower the loss, or use array with a point source."
        )
    if not (through_host or is_clear(medium.index * k)):
        raise InputError(
            f"A wave cannot come from {side}, through a half-space with loss or gain, or a metal. "
            f"{_excess(medium.index * k, omega)} Let it come from the other side."
        )


def require_clear_host(grating: Grating, omega: float, other_way: str) -> None:
    """Refuse a plane wave in a host with more than a faint loss."""
    k = grating.wavenumber(omega)
    inner = grating.contents.units.medium(grating.host).fixed(k).index * k
    if not is_clear(inner):
        raise InputError(
            "A plane wave needs a host without loss or gain, or with very little: otherwise it grows without bound "
            f"along the row, and its power depends on where it is measured. {_excess(inner, omega)} Make the host's "
            f"constants real, or {other_way}."
        )


def _excess(wavenumber: complex, omega: float) -> str:
    return f"At omega = {omega:.6g}, its |Im n / Re n| is {loss_of(wavenumber):.3g}, and must be below {CLEAR:g}."


def planes_note(waves: Sequence[Wave], problems: Sequence[OpenProblem]) -> str | None:
    """Where the powers are taken, if that matters. Each wave goes with one row."""
    faint = [
        (wave, posed)
        for wave, posed in zip(waves, problems, strict=True)
        if any(medium and wave.carries(medium) and loss_of(medium.index * wave.k) for medium in wave.media)
    ]
    if not faint:
        return None
    places = {(wave.faces, posed.origin.imag, posed.grating.period) for wave, posed in faint}
    heights = ""
    if len(places) == 1:
        [(faces, origin, period)] = places
        # Adding 0 turns −0 into 0.
        top, bottom = (round(face + origin, 12) * period + 0.0 for face in faces)
        axis = "z" if problems[0].lattice else "x₂"
        heights = f": {axis} = {top:.10g} above and {axis} = {bottom:.10g} below"
    losses = [loss_of(each.index * wave.k) for wave, _ in faint for each in wave.media if each and wave.carries(each)]
    absorbs = "absorbs a little" if max(losses) < CLEAR else "absorbs"
    return (
        f"A half-space {absorbs}, so each power is taken at the outermost boundary on its side{heights}. "
        "What is absorbed beyond it is not counted."
    )


def absorber_note(waves: Sequence[Wave], omegas: Sequence[float]) -> tuple[str | None, bool]:
    """Why T is 0, if the far half-space absorbs. Also whether that may surprise, as it does not for a metal."""
    absorbing = [
        (omega, far.index * wave.k)
        for wave, omega in zip(waves, omegas, strict=True)
        if (far := wave.media[1]) and not wave.carries(far)
    ]
    if not absorbing:
        return None, False
    where = ""
    if len(absorbing) < len(waves):
        low = min(omega for omega, _ in absorbing)
        high = max(omega for omega, _ in absorbing)
        span = f"at omega = {low:.6g}" if low == high else f"with omega from {low:.6g} to {high:.6g}"
        where = f" for {len(absorbing)} of the {len(waves)} samples, {span}"
    side = "below" if waves[0].from_above else "above"
    note = (
        f"The transmittance is 0{where}, because the half-space {side} has an |Im n / Re n| of {CLEAR:g} or more. "
        "All that enters it counts as absorption. To see what a given thickness transmits, make it a layer."
    )
    return note, not all(is_opaque(inner) for _, inner in absorbing)
