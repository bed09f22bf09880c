"""The spectrum of a front on the infinite chain.

The essential part is that of the two uniform states. Right of it lie only isolated eigenvalues.
They are sought among the exponents of the ring into which the window closes. Those that the same
ring has without the front belong to its seam, and a wider window measures the error of the rest.
"""

import math
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Literal

import numpy as np
from scipy import linalg
from scipy.optimize import minimize_scalar
from scipy.special import erfc

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.curves.verdict import stability_of
from pyddemsc.display import Summary
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.spectrum import FINE, ROUGH, Exponent, Spectrum
from pyddemsc.floquet.zone import wrapped
from pyddemsc.fronts.pinning import slides
from pyddemsc.fronts.window import widened
from pyddemsc.model.numeric import parameter_values, system_of, uniform_terms
from pyddemsc.model.ring import Ring
from pyddemsc.rounding import CLEAR, EPSILON, SLACK
from pyddemsc.wave.equilibrium import plain_pattern, with_own_unit
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.rest import characteristic_roots, generator, history_degree
from pyddemsc.wave.wavenumber import text_of, vector_of

# Eigenvalues are sought right of this share of the essential edge, near which they need ever wider
# windows, and while they decay by less than exp(this) as the front passes a plane. For a sign, the
# second pair will do.
_SOUGHT, _FOR_SIGNS = (0.9, 60.0), (0.25, 1.0)
# The seam is smoothed over this share of the shorter tail.
_SEAM = 1 / 8
# Each further window has this share more room, and there are at most so many.
_WIDER, _MOST_WINDOWS = 0.4, 3
# Relative to the essential edge: an eigenvalue that moves less with the window has settled.
_SETTLED = 1e-7
# The even samples of the transverse wave number. Below them it is halved down to the window's own.
_ACROSS = 8
# The samples of each axis of phi that give a rough essential edge.
_SAMPLED = 5


@dataclass(frozen=True)
class FrontStability(Stability):
    """The verdict of a front or a pulse on the infinite chain.

    Attributes
    ----------
    part
        Whether the leading exponent belongs to the ``"essential"`` or to the ``"point"`` spectrum.
    edge
        The greatest real part of the essential spectrum.
    floor
        The line right of which the point spectrum was sought: 0.9 ``edge``, unless the front is
        very slow. If the leading exponent may then lie left of it, that is NaN.
    eigenvalues, errors
        The point spectrum, with the 0 of a moving front. Imaginary parts are
        modulo 2 pi over the time from one node to the next. On a lattice they are those of phi = 0.
    """

    part: Literal["essential", "point", ""] = ""
    edge: float = math.nan
    floor: float = math.nan
    eigenvalues: tuple[complex, ...] = ()
    errors: tuple[float, ...] = ()

    def __str__(self) -> str:
        start = f"infinite {'lattice' if np.ndim(self.phi) else 'chain'}: {self.verdict}"
        if not self.part and self.verdict == "stable":
            return f"{start} (no exponent but the 0 of its shift lies right of {self.floor:.3g})"
        if not self.part:
            return f"{start} (no growth rate was resolved)"
        if self.exponent == 0 and self.verdict == "stable":
            return f"{start} (long waves along the front lead, with exponents that tend to 0)"
        imaginary = f" {self.exponent.imag:+.10g}i" if abs(self.exponent.imag) > self.error else ""
        where = f" at phi = {text_of(self.phi)}" * bool(np.any(self.phi))
        return (
            f"{start} (leading exponent {self.exponent.real:.10g}{imaginary}{where} in the "
            f"{self.part} spectrum, error {self.error:.0e})"
        )

    def _summary(self) -> Summary:
        facts = {"essential edge": self.edge, "eigenvalues": self.eigenvalues}
        return replace(super()._summary(), facts=facts)


def uniform(ring: Ring, state: Array) -> Pattern:
    """A state at an end, as the pattern whose exponents are its dispersion curves."""
    return with_own_unit(plain_pattern(ring, state))


def essential(front: Windowed, *, sign_only: bool = False) -> Stability:
    """The verdict of the less stable end. With ``sign_only``, its exponent may be rough."""
    ends = (uniform(front.ring, end) for end in front.ends[: 2 - front.is_pulse])
    found = [stability_of(end, sign_only=sign_only) for end in ends]
    if not sign_only:
        return max(found, key=lambda each: (each.verdict != "stable", each.exponent.real))
    if any(each.verdict != "stable" for each in found):
        return essential(front)
    origin = vector_of(np.zeros(front.ring.axes))
    return replace(found[0], exponent=complex(rough_edge(front)), phi=origin)


def rough_edge(front: Windowed) -> float:
    """The greatest real part of the essential spectrum at a few phi."""
    ks = product(np.linspace(0, 0.5, _SAMPLED), repeat=front.ring.axes)
    places = product(front.ends[: 2 - front.is_pulse], ks)
    return max(characteristic_roots(front.ring, *each)[0][0].real for each in places)


def front_stability(front: Windowed, *, sign_only: bool = False) -> FrontStability:
    """With ``sign_only``, an eigenvalue far left of the axis may be missing."""
    nowhere = vector_of([math.nan] * front.ring.axes)
    found = FrontStability("undetermined", complex(math.nan), nowhere, np.inf, None, (), "native")
    try:
        ends = essential(front, sign_only=sign_only)
        edge = ends.exponent.real
        found = replace(found, **vars(ends), part="essential", edge=edge)
        if ends.verdict != "stable":
            return found
        found = replace(found, verdict="undetermined")
        floor = floor_of(front, edge, sign_only=sign_only)
        zero, own = eigenvalues(front, floor, np.zeros(front.ring.axes), sign_only=sign_only)
        # Beside the 0 of a shift, an exponent that decays cannot lead.
        across = (
            _highest_across(front, floor, sign_only or bool(zero)) if front.ring.axes > 1 else []
        )
    except (ConvergenceError, LimitError) as error:
        return replace(found, notes=(*found.notes, f"The spectrum was not resolved: {error}"))
    listed = sorted([*zero, *own], key=lambda each: -each.value.real)
    values, errors = (tuple(each.value for each in listed), tuple(each.error for each in listed))
    verdict: Verdict = "stable" if all(e.highest < 0 for e in own + across) else "undetermined"
    verdict = "unstable" if any(each.lowest > 0 for each in own + across) else verdict
    found = replace(found, verdict=verdict, floor=floor, eigenvalues=values, errors=errors)
    rivals = own + across + zero * (front.ring.axes > 1 and verdict == "stable")
    if (top := max(rivals, key=lambda each: each.value.real, default=None)) is None:
        unseen = floor > _SOUGHT[0] * edge and not sign_only
        return replace(found, exponent=complex(math.nan), phi=nowhere, part="") if unseen else found
    exponent = complex(top.value.real, abs(top.value.imag)) if not top.phi.any() else top.value
    phi = vector_of(top.phi + 0.0)
    return replace(found, exponent=exponent, phi=phi, error=top.error, direction=(), part="point")


def floor_of(front: Windowed, edge: float, *, sign_only: bool = False) -> float:
    share, decay = _FOR_SIGNS if sign_only else _SOUGHT
    return max(share * edge, -np.inf if front.pinned else -decay * front.window / front.period)


def eigenvalues(
    front: Windowed, floor: float, phi: Array, *, sign_only: bool = False
) -> tuple[list[Exponent], list[Exponent]]:
    """The zero that a shift of the front forces, if any, and the others right of ``floor``.

    With ``sign_only`` they are not examined if they all decay, and so may be the window's.
    """
    spacing = np.inf if front.pinned else 2 * np.pi * front.window / front.period
    forced = not phi.any() and (not front.pinned or slides(front))

    def gaps(values: Array, others: Array) -> Array:
        apart = np.subtract.outer(values, others)
        return np.abs(apart if front.pinned else wrapped(apart, spacing)).min(1, initial=np.inf)

    zero = [Exponent(0j, phi, 0.0)] * forced
    if sign_only and not front.pinned:
        values = _closed(front).exponents(floor, phi, ROUGH)[0]
        if len(values) == forced and (np.abs(values) < -floor / SLACK).all():
            return zero, []
    previous = None
    for round_ in range(_MOST_WINDOWS):
        closed = _closed(widened(front, round_ * _WIDER) if round_ else front)
        values, errors = closed.exponents(floor, phi)
        if forced:
            if not len(values) or np.abs(values).min() > abs(floor) / 2:
                raise ConvergenceError("the exponent 0 of a shift of the front is missing")
            kept = np.argsort(np.abs(values))[1:]
            # Beside a fold, rounding splits the double exponent 0.
            values, errors = values[kept], errors[kept] + np.abs(values).min()
        if sign_only and (values.real + SLACK * errors < SLACK * _SETTLED * floor).all():
            break
        if len(values) and closed.contrast.any():
            seams = replace(closed, bare=True).exponents(floor, phi)[0]
            own = gaps(values, seams) > SLACK * errors + _SETTLED * abs(floor)
            values, errors = values[own], errors[own]
        if not len(values):
            break
        if previous is not None:
            errors = errors + (moves := np.minimum(gaps(values, previous), values.real - floor))
            if (moves < np.maximum(_SETTLED * abs(floor), errors / 2)).all():
                break
        previous = values
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return zero, [Exponent(complex(value), phi, error) for value, error in pairs]


def _closed(front: Windowed) -> "_Closed":
    return _Closed(**{each.name: getattr(front, each.name) for each in fields(Windowed)})


def transverse_phi(front: Windowed, share: float) -> Array:
    """The phi along the front at this share of the way to the edge of its zone."""
    if front.ring.axes != 2:
        raise LimitError("the waves along a plane front are followed only on two axes")
    along = np.array([-front.direction[1], front.direction[0]])
    return share * np.pi * along / (along @ along)


def leading_across(
    front: Windowed, floor: float, share: float, sign_only: bool = False
) -> Exponent | None:
    zero, own = eigenvalues(front, floor, transverse_phi(front, share), sign_only=sign_only)
    return max([*zero, *own], key=lambda each: each.value.real, default=None)


def _highest_across(front: Windowed, floor: float, sign_only: bool) -> list[Exponent]:
    """The leading eigenvalue at samples of the transverse wave number, and at their peaks."""
    found: dict[float, Exponent | None] = {}

    def depth(share: float) -> float:
        if share not in found:
            found[share] = leading_across(front, floor, share, sign_only)
        return -(top.value.real if (top := found[share]) else floor)

    longest = np.dot(front.direction, front.direction) / front.window
    halvings = max(math.ceil(-math.log2(_ACROSS * longest)), 0) + 1
    shares = [0.5**n / _ACROSS for n in range(halvings, 0, -1)]
    shares += (np.arange(1, _ACROSS + 1) / _ACROSS).tolist()
    depths = list(map(depth, shares))
    for place in range(1, len(shares) - 1):
        if depths[place] < min(depths[place - 1], depths[place + 1]) - _SETTLED * abs(floor):
            ends = shares[place - 1], shares[place + 1]
            minimize_scalar(depth, bounds=ends, options={"xatol": 1e-5 * shares[place]})
    return [each for each in found.values() if each]


@dataclass(frozen=True, eq=False, repr=False)
class _Closed(Windowed):
    """The window as a ring, on which the A_m pass smoothly from those of one end to the other's.

    On the ``bare`` ring they do so in the place of the front too.
    """

    bare: bool = False

    def exponents(self, floor: float, phi: Array, grade: int = FINE) -> tuple[Array, Array]:
        """Those right of ``floor``, and their errors."""
        if not self.pinned:
            return Spectrum(self, floor, self.window, grade).with_errors(phi)
        size, system = self.window * self.ring.dimension, system_of(self.ring)
        limits.require_at_most(
            size, limits.MONODROMY_SIZE, "The size of the front's matrix", "Use a coarser grid."
        )
        delays, which = np.unique(self.ring.delays, return_inverse=True)
        factors = np.exp(1j * system.offsets @ phi) if phi.any() else np.ones(len(which))
        blocks = np.zeros((len(delays), *(self.window, system.size) * 2), factors.dtype)
        planes, reads = np.arange(self.window), np.round(self.lags * self.window).astype(int)
        own = self.coefficients(self.profile.mesh.nodes) * self.scales / self.scales[:, None]
        for slot, terms in enumerate(factors[:, None, None, None] * own):
            blocks[which[slot], planes, :, (planes - reads[slot]) % self.window] += terms
        matrices, shift = blocks.reshape(len(delays), size, size), 0.0
        if matrices[1:].any():
            degree, shift = history_degree(matrices, delays, floor), floor
            matrices = generator(matrices, delays, degree, floor)[None]
        values, left, right = linalg.eig(matrices[0], left=True)
        kept = values.real + shift >= floor
        # How far the state's error and rounding can move a simple eigenvalue, or a double one.
        push = self.fastest_rate * (CLEAR * EPSILON + SLACK * self.error)
        cosines = np.abs((left[:, kept].conj() * right[:, kept]).sum(axis=0))
        return values[kept] + shift, push / np.maximum(cosines, math.sqrt(push / self.fastest_rate))

    def _at_ends(self) -> Array:
        terms = uniform_terms(self.ring, self.ends)
        return system_of(self.ring).by_states(terms, parameter_values(self.ring))

    @property
    def contrast(self) -> Array:
        """The entries of the A_m behind, less those ahead."""
        ahead, behind = self._at_ends().T
        return (behind - ahead) * ~np.isclose(behind, ahead, rtol=1e-12, atol=0)

    def entries(self, times: Array) -> Array:
        times = times - np.floor(times)
        places, rooms = times * self.window, (self.centre, self.window - self.centre)
        width = _SEAM * min(rooms)
        behind = (erfc(places / width) - erfc((self.window - places) / width)) / 2
        if not self.bare:
            return super().entries(times) + np.multiply.outer(self.contrast, behind)
        behind += erfc((self.centre - places) / width) / 2
        return (np.multiply.outer(behind.T, self.contrast) + self._at_ends()[:, 0]).T

    def entries_and_logs(self, times: Array) -> tuple[Array, Array]:
        return self.entries(times), super().entries_and_logs(times)[1][:0]

    def coefficients(self, times: Array) -> Array:
        return system_of(self.ring).matrices(self.entries(times))
