"""Newton's linear equations for an extended problem, by substitution from block to block.

The profile does not depend on the solutions of its linearised equations, nor those on later ones.
Factors of the whole matrix would fill in between all of them. Each block on the diagonal is
singular, so it gets a border of its own, which a small dense system then takes back.
"""

import itertools
from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.rounding import TINY


@lru_cache(maxsize=64)
def blocks_of(problem: Problem) -> list[slice]:
    """The components in runs, none of which reads a later one."""
    rows, _, columns = problem.system.pattern.T
    places = range(0, problem.system.size + 1, problem.dimension)
    cuts = [place for place in places if not ((rows < place) & (columns >= place)).any()]
    return [slice(*ends) for ends in itertools.pairwise(cuts)]


class BlockTriangular:
    """The factored Jacobian at one point, with an optional last row."""

    def __init__(self, equations: Collocation, point: Point, last_row: Array | None = None) -> None:
        problem, points = equations.problem, equations.mesh.size
        shifts, self._entries, columns, rows = equations.derivatives(point)
        self._reader, self._pattern = shifts.reader, problem.system.pattern
        self._shape = points, problem.system.size, -1
        # The profile has a null vector for each of its integral conditions, and perhaps one more.
        own = [
            all(t.left < problem.dimension for t in c.terms) for c in problem.conditions if c.terms
        ]
        self._blocks: list[tuple[slice, Factors, slice]] = []
        known: dict[bytes, Factors] = {}
        freed = 0
        for block in blocks_of(problem):
            size = block.stop - block.start
            inside = (self._pattern[:, 0] < block.stop) & (self._pattern[:, 2] >= block.start)
            pattern, entries = (
                self._pattern[inside] - [block.start, 0, block.start],
                self._entries[inside],
            )
            count = (sum(own) + 1) * size // problem.dimension
            # The derivatives of one solution all have its block.
            if (key := pattern.tobytes() + entries.tobytes()) not in known:
                lines = np.random.default_rng(0).uniform(-1, 1, (2, count, points * size))
                below = BORDER_WEIGHT * np.pad(lines[1], ((0, 0), (0, count)))
                core = shifts.layout(pattern, size).matrix(entries, 0, 1)
                known[key] = Factors(bordered(core, lines[0].T, below))
            self._blocks.append((block, known[key], slice(freed, freed := freed + count)))
        rows = rows if last_row is None else np.vstack([rows, last_row])
        self._rows, self._freed = rows[:, : len(columns)], freed
        sides = np.pad(-columns, ((0, 0), (freed, 0)))
        self._images, small = self._sweep(sides, BORDER_WEIGHT * np.eye(freed, sides.shape[1]))
        small[freed:, freed:] += rows[:, len(columns) :]
        self._weights = 1 / np.maximum(np.abs(small).max(axis=1), TINY)
        self._small = Factors(small * self._weights[:, None])

    def solve(self, side: Array) -> Array:
        top, misses = self._sweep(side[: len(self._images), None], np.zeros((self._freed, 1)))
        misses[self._freed :, 0] -= side[len(top) :]
        shares = self._small.solve(-self._weights * misses[:, 0])
        return np.append(top[:, 0] + self._images @ shares, shares[self._freed :])

    def _sweep(self, sides: Array, pins: Array) -> tuple[Array, Array]:
        """The profiles that solve the bordered blocks, and what they leave to the small system."""
        values, slacks = sides.reshape(self._shape).copy(), []
        rows, slots, columns = self._pattern.T
        for block, factors, border in self._blocks:
            solution = factors.solve(
                np.vstack([values[:, block].reshape(-1, pins.shape[1]), pins[border]])
            )
            top = solution[: border.start - border.stop].reshape(len(values), -1)
            values[:, block] = top.reshape(values[:, block].shape)
            slacks.append(solution[border.start - border.stop :])
            later = (rows >= block.stop) & (columns >= block.start) & (columns < block.stop)
            if later.any():
                read = (self._reader @ top).reshape(-1, *values[:, block].shape)
                parts = (
                    self._entries[later, :, None]
                    * read[slots[later], :, columns[later] - block.start]
                )
                into = rows[later] == np.arange(values.shape[1])[:, None]
                values -= np.tensordot(into, parts, 1).swapaxes(0, 1)
        profiles = values.reshape(sides.shape)
        return profiles, np.vstack([*slacks, self._rows @ profiles])
