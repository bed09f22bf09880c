"""Waves of chains that move on: in positions, with kinks, or of phases that may stand still."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError, NoWaveError
from pyddemsc.floquet.propagator import fastest_rate
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.positions import Spacing, combined, positions_of
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import correct_rough, once_round
from pyddemsc.wave.fit import Fit, features, fit_series
from pyddemsc.wave.history import History
from pyddemsc.wave.settle import SAMPLES, oscillations, same_wavenumber
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.watch import OutOfBudget
from pyddemsc.wave.wave import Wave

_BUDGET = 3e5


class _Backward(Exception):
    """The kinks carry the chain the other way, so this twist gives the opposite k."""


def twisted_state(ring: Ring, wavenumber: float) -> Wave:
    """The twisted state of a ring of phases, in a frame that turns so fast that it has a period.

    Its exponents are those of the state itself, since their imaginary parts all fit below pi/T.
    """
    mesh = Mesh.uniform(int(np.ceil(1 / widest_interval(wavenumber))))
    profile = Profile(mesh, np.zeros((1, mesh.size)), np.array([2 * np.pi]))
    wave = Wave(ring, profile, 1.0, wavenumber, route="rotating frame")
    rate, period = wave.velocity(np.zeros(1)).item(), 2 / (fastest_rate(wave) or 1.0)
    drift = rate - 2 * np.pi / period
    return replace(wave, period=period, positions=((1.0,),), spacings=(0.0,), drifts=(drift,))


class Chain:
    """Simulates a ring whose ends are joined with a jump, and corrects the wave that it nears."""

    def __init__(
        self, ring: Ring, nodes: int, spacing: Spacing, effort: float, tolerance: float
    ) -> None:
        self.ring, self.nodes, self.spacing = ring, nodes, spacing
        self.effort, self.tolerance = effort, tolerance
        positions, spacings = positions_of(ring, spacing)
        self.positions = np.reshape(positions, (-1, ring.dimension))
        self.step = combined(positions, spacings, ring.dimension)
        self.kinks = np.isin(ring.variables, ring.kinks)

    def wave(self, wavenumber: float | None, initial: Array | None, seed: int) -> Wave:
        """The wave with this k or, without one, any wave. Kinks need a k."""
        failure = None
        for start in self._starts(wavenumber, seed) if initial is None else [initial]:
            # The user's own start may already hold the twist, and must not gain it again.
            for turns in (1, -1) if self.ring.kinks else (0,):
                step = self.step - 2 * np.pi * (wavenumber or 0) * turns * self.kinks
                state = start + np.outer(range(self.nodes), step) * (initial is None)
                try:
                    wave = self._settle(state, step, wavenumber, turns)
                    return replace(once_round(wave, self.tolerance), route="simulation")
                except _Backward:
                    continue
                except NoWaveError as error:
                    failure = failure or error
                    break
        raise failure or NoWaveError(
            "The kinks carry the chain against their twist, either way round. Try the opposite k."
        )

    def _starts(self, wavenumber: float | None, seed: int) -> list[Array]:
        """Swings about even spacing: a moderate one, then a large one."""
        shape = self.nodes, self.ring.dimension
        k = (wavenumber or 0) if wavenumber is not None else 1 / self.nodes
        phases = 2 * np.pi * k * np.arange(self.nodes)
        noise = np.random.default_rng(seed).standard_normal(shape)
        swing = np.cos(phases)[:, None] + 1e-3 * (noise - noise.mean(axis=0))
        moving = self.positions.any(axis=0) | self.kinks
        unit = (np.abs(self.step).max() or 1.0) / max(2 * abs(np.sin(np.pi * k)), 0.1)
        sizes = (0.1,) if self.ring.kinks else (0.1 * unit, 0.5 * unit)
        return [size * swing * moving for size in sizes]

    def _settle(self, state: Array, step: Array, wanted: float | None, turns: int) -> Wave:
        budget, history = _BUDGET * self.effort, History.constant(state)
        window, elapsed, liveliest, last = 20 * self._time_scale(state, step), 0.0, 0.0, np.inf
        outcome = "it comes near no wave"
        for _ in range(40):
            times = elapsed + np.linspace(0, window, SAMPLES)
            try:
                run = integrate(self.ring, state, times, 1e-8, budget, history, step)
            except OutOfBudget:
                break
            budget, state, elapsed = budget - run.evaluations, run.states[-1], times[-1]
            states = self._comoving(times, run.states)
            seen = features(self.ring, states)
            liveliest = max(liveliest, np.ptp(seen, axis=0).max())
            if np.ptp(seen[SAMPLES // 2 :], axis=0).max() <= 1e-5 * liveliest:
                raise self._at_rest(elapsed)
            gain = (states[-1] - states[0])[:, self.kinks].sum() / self.nodes
            if turns * gain < -4 * np.pi * self.kinks.sum():
                raise _Backward
            swings = oscillations(seen[:, 0])
            window *= 2 if swings < 8 else 1.3 if swings < 30 else 1
            fit = fit_series(self.ring, times, states)
            if fit is None or fit.mismatch > 0.1:
                continue
            if wanted is not None and not same_wavenumber(fit.wavenumber, wanted):
                outcome = f"it goes to k = {fit.wavenumber:.6g}, modulo 1"
                continue
            # Without a wanted k, a wave that the ring is only passing does not count.
            nearing, last = fit.mismatch < min(last, 0.01) or fit.mismatch < 1e-4, fit.mismatch
            if nearing or wanted is not None:
                with suppress(ConvergenceError):
                    return self._corrected(fit, wanted, turns)
        raise NoWaveError(
            f"The chain does not settle on the wave by t = {elapsed:.6g}: {outcome}. Try another "
            "k, initial state or spacing, raise effort, or continue a wave from other parameters."
        )

    def _corrected(self, fit: Fit, wanted: float | None, turns: int) -> Wave:
        k = fit.wavenumber if wanted is None else wanted
        options = {"spacing": self.spacing, "tolerance": self.tolerance}
        wave = correct_rough(self.ring, fit.samples, fit.period, k, **options)  # type: ignore[arg-type]
        if turns and wanted and not np.allclose(wave.profile.drift[self.kinks], 2 * np.pi * turns):
            raise ConvergenceError("the wave has another twist")
        return wave

    def _comoving(self, times: Array, states: Array) -> Array:
        """The states without the positions' spacing and drift."""
        states = states - np.outer(range(self.nodes), self.step)
        half = len(times) // 2
        # A taper keeps the swing of the centre out of its mean rate.
        rates = np.diff(states[half:].mean(axis=1), axis=0) / (times[1] - times[0])
        rate = np.average(rates, axis=0, weights=np.hanning(len(rates)) ** 2)
        along = np.linalg.pinv(self.positions) @ self.positions
        centres = states[-1].mean(axis=0) + np.outer(times - times[-1], rate)
        return states - (centres @ along)[:, None]

    def _time_scale(self, state: Array, step: Array) -> float:
        system = system_of(self.ring)
        laps, places = np.divmod(system.offsets + np.arange(self.nodes), self.nodes)
        terms = (state[places] + self.nodes * laps[..., None] * step).swapaxes(1, 2)
        bound = np.abs(system.jacobians(terms, parameter_values(self.ring))).sum(axis=0).max(axis=0)
        if not np.isfinite(bound).all():
            raise NoWaveError(
                "The equations are not finite at the initial state. Check the spacing, or give an "
                "initial state in their domain."
            )
        return max(1 / (np.abs(np.linalg.eigvals(bound)).max() or 1.0), self.ring.delays.max() / 4)

    def _at_rest(self, time: float) -> NoWaveError:
        if self.ring.kinks:
            return NoWaveError(
                f"The chain is pinned: by t = {time:.6g} its kinks are at rest. Raise the force "
                "or the coupling. With inertia a sliding wave may exist too: continue one back."
            )
        return NoWaveError(
            f"The chain settles into uniform motion by t = {time:.6g}, with no wave on it. Try "
            "another spacing, more nodes, or parameters at which that motion is unstable."
        )
