"""The start of a branch whose states repeat only after several nodes.

Each function writes the wave for that cell, and the critical mode as one of the cells.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from pyddemsc.arrays import Array, Phi, Size
from pyddemsc.bvp.profile import Profile
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.model.cells import grouped, ungrouped
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.cells import regroup
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of

# Where a standing pattern has its crest.
Standing = Literal["node", "between"]

# A variable takes part in a mode with this share of the largest. Two modes match within the second.
_TAKES_PART, _MATCHING = 1e-3, 1e-7


def real_pattern(wave: Wave, nodes: Size, mode: Mode, crest: Standing) -> tuple[Wave, Mode]:
    """For a multiplier of 1 or -1. The result has the exponent 0 or i pi/T, and is its conjugate.

    Where phi is not 0 or pi, the mode and its conjugate form a pattern that may lie anywhere.
    Branches start only from those that have a mirror symmetry.
    """
    halves = round(mode.exponent.imag * wave.period / np.pi)
    # The mode is shape(t/T - n k) e^(2 pi i n turns), and shape gains the multiplier in a period.
    turns = mode.phi / (2 * np.pi) + halves / 2 * np.ravel(wave.wavenumber)
    times = mode.zeta.mesh.nodes
    shape = mode.zeta.periodic * np.exp(1j * np.pi * halves * times)
    flips = bool(halves % 2)
    # Half a turn from cell to cell is half a period's lag, unless kinks fix the lag.
    halved = flips and not (wave.ring.kinks and wave.profile.drift.any())
    cells = np.multiply(wave.cells_on(nodes), 2)
    counts = _orders((1 + halved) * turns, cells)
    angle, anywhere = (
        -np.angle(np.sum(shape**2 @ mode.zeta.mesh.weights)) / 2,
        (_orders(2 * turns, cells) > 1).any(),
    )
    if wave.at_rest and anywhere:
        mode, angle = centred(wave, nodes, mode), 0.0
    if crest == "between" and anywhere:
        angle += np.pi / math.lcm(*_orders(turns, cells), 1 + flips)
    larger = _regrouped(wave, mode, counts)
    times = larger.profile.mesh.nodes
    waving = _members(wave, larger, mode) * np.exp(1j * (np.pi * halves * times + angle))
    zeta = Profile.without_drift(
        larger.profile.mesh, waving.real * np.exp(-1j * np.pi * flips * times)
    )
    phi = counts * mode.phi + np.pi * (halves - flips) * np.ravel(larger.wavenumber)
    return larger, Mode(1j * np.pi * flips / wave.period, phi, zeta)


def standing_pattern(
    wave: Wave, nodes: Size, mode: Mode, image: Mode, crest: Standing
) -> tuple[Wave, Mode]:
    """The sum of a mode and of its mirror ``image``, with equal sizes."""
    counts = _orders((mode.phi - image.phi) / (2 * np.pi), wave.cells_on(nodes))
    weights, own, other = mode.zeta.mesh.weights, mode.zeta.periodic, image.zeta.periodic
    angle = np.angle(np.vdot(other, own * weights))
    if wave.at_rest:
        angle = _mirror_angle(wave, nodes, mode, image)
    angle -= np.pi / math.lcm(*counts) * (crest == "between")
    size = np.sqrt(np.vdot(own, own * weights).real / np.vdot(other, other * weights).real)
    larger = _regrouped(wave, mode, counts)
    both = _members(wave, larger, mode) + size * np.exp(1j * angle) * _members(wave, larger, image)
    return larger, Mode(
        mode.exponent, counts * mode.phi, Profile.without_drift(larger.profile.mesh, both)
    )


def centred(wave: Wave, nodes: Size, mode: Mode) -> Mode:
    """A steady mode, turned so that its real part has the mirror symmetry of the state at rest."""
    zeta = mode.zeta
    image = Mode(0j, -mode.phi, replace(zeta, periodic=zeta.periodic.conj()))
    turn = np.exp(-0.5j * _mirror_angle(wave, nodes, mode, image))
    return replace(mode, zeta=replace(zeta, periodic=turn * zeta.periodic))


def _mirror_angle(wave: Wave, nodes: Size, mode: Mode, image: Mode) -> float:
    """By this angle a mode's reflection is ahead of ``image``, on a state at rest.

    One variable tells it, since others may lie between the nodes. A flux does, and is 0 in a
    uniform state, so it is the last choice. The mirror is the first in which the two modes match,
    and changes the variable's sign if it does so in the state.
    """
    levels, swings = (wave.problem.shared(np.abs(each.mean)) for each in (wave.profile, mode.zeta))
    held = levels >= ON_EDGE * levels.max()
    sizes = swings / np.where(held, wave.scales, wave.scales.max())
    variable = np.argmax((sizes > _TAKES_PART * sizes.max()) * (1 + held))

    def transformed(values: Array, phi: Phi) -> Array:
        cells = np.multiply.outer(np.exp(1j * wave.over_nodes(nodes, phi)), values)
        return np.fft.fftn(ungrouped(wave.ring, cells)[..., variable])

    own, other = (
        transformed(mode.zeta.mean, mode.phi),
        transformed(image.zeta.mean.conj(), -image.phi),
    )
    matches = np.fft.ifftn(own * other).ravel()
    mirror = np.argmax(np.abs(matches) > (1 - _MATCHING) * np.abs(matches).max())
    state = transformed(wave.profile.mean, 0 * mode.phi)
    state.flat[0] = 0
    odd = np.prod(wave.cell) > 1 and np.fft.ifftn(state**2).flat[mirror].real < 0
    return float(np.angle(matches[mirror]) + np.pi * (odd or wave.twist.any()))


def _orders(turns: Phi, sides: Size | Array) -> Array:
    """After how many steps along each axis these multiples of 1/side add up to whole turns."""
    return sides // np.gcd(np.round(np.multiply(turns, sides)).astype(int), sides)


def _regrouped(wave: Wave, mode: Mode, counts: Array) -> Wave:
    fine = replace(wave, profile=wave.profile.on(mode.zeta.mesh))
    return regroup(fine, size_of(counts * wave.cell))


def _members(wave: Wave, larger: Wave, mode: Mode) -> Array:
    """zeta(t/T - n k) e^(i n phi) for the nodes n of one cell, as rows on the larger one's mesh."""
    lags, leads = (wave.over_nodes(larger.cell, each) for each in (wave.wavenumber, mode.phi))
    phases = np.subtract.outer(larger.profile.mesh.nodes, lags)
    values = mode.zeta(phases.ravel()).T.reshape(*phases.shape, -1) * np.exp(1j * leads)[..., None]
    return grouped(larger.ring, ungrouped(wave.ring, values)).reshape(len(phases), -1).T
