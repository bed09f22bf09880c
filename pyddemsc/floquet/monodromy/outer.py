"""The eigenvalues of a product of matrices outside a circle, with their invariant subspaces.

They are given by their logarithms, and the circle by ``least``, the logarithm of its radius.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs, schur

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.monodromy.krylov import outer_basis
from pyddemsc.floquet.monodromy.product import graded_product, log_eigenvalues
from pyddemsc.floquet.monodromy.sparse import SparseStage, left_vectors, repeated
from pyddemsc.rounding import EPSILON, TINY

# A matrix up to the first size is quicker to solve again than to project, and one up to the second
# is not worth deflating.
_TINY_MATRIX, _SMALL = 16, 60
# The greatest logarithm by which a matrix is scaled.
_MOST_SCALING = 50
# Entries may exceed the wanted eigenvalues by exp(this) before their rounding matters.
_PLAIN_RANGE = 14
# A matrix is squared at most so many times, while its entries stay within exp(the second) of 1.
_MOST_SQUARINGS, _POWER_RANGE = 12, 4
# Iteration is also tried before, after so many squarings, if it may take so many products.
_FEWEST_SQUARINGS, _WORTH_TRYING = 4, 30
# The products that such a power gets to show its dominant subspace.
_PATIENCE = 40
# Iteration gains exp(this) on the circle. With left vectors too, the two errors multiply.
_DEPTH, _PAIRED_DEPTH = 32.0, 22.0
# Between two orthogonalisations, a block may gain exp(this) on the circle.
_STRIDE_RANGE = 6
# The residual of an eigenvector, relative to its eigenvalue and to the product's largest entry.
_RESIDUAL, _RESIDUAL_FLOOR = 1e-6, 1e-11
# Larger left vectors show an eigenvalue inside the circle that is hardly parted from one outside.
_OBLIQUE = 1e5


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """Eigenvalues and, where they are cheap, bases of their subspaces with ``left @ right`` = I."""

    logs: Array
    right: Array | None = None
    left: Array | None = None

    def moved(self, factors: Sequence[Any]) -> Array:
        """The same eigenvalues of a close product, up to the square of its distance.

        This two-sided projection holds for Jordan blocks and for eigenvalues that meet, too.
        """
        assert self.left is not None and self.right is not None
        return log_eigenvalues([self.left @ apply(factors, self.right)])

    def conjugate(self) -> "Eigenspace":
        if self.right is None or self.left is None:
            return Eigenspace(self.logs.conj())
        return Eigenspace(self.logs.conj(), self.right.conj(), self.left.conj())

    def resampled(self, factors: Sequence[Any], there: Any, back: Any, steps: int) -> Array:
        """Likewise for a history with other points, given one class's maps there and back.

        It is first renewed by so many ``steps``, so that it has the errors of its own product.
        """
        assert self.left is not None and self.right is not None
        count, own = len(self.logs), there.shape[1]
        left = (back.T @ self.left.T.reshape(own, -1)).reshape(-1, count).T
        right = _power(factors, steps)((there @ self.right.reshape(own, -1)).reshape(-1, count))
        return log_eigenvalues([np.linalg.solve(left @ right, left @ apply(factors, right))])


class Frame(NamedTuple):
    """It makes ``turn`` D P D^-1 of a product P, where D has the column ``phases`` as diagonal."""

    phases: Array
    turn: complex

    def real_form(self, factors: Sequence[Any]) -> list[Any]:
        """The new matrices, which must be real up to rounding."""
        turned = [each * self.phases / self.phases.T for each in factors]
        turned[-1] = turned[-1] * self.turn
        return [each.real.tocsr() if sparse.issparse(each) else each.real.copy() for each in turned]

    def undone(self, space: Eigenspace) -> Eigenspace:
        """That of P from that of the new product."""
        logs = space.logs.real + 1j * np.angle(np.exp(1j * space.logs.imag) / self.turn)
        if space.right is None or space.left is None:
            return Eigenspace(logs)
        return Eigenspace(logs, space.right / self.phases, space.left * self.phases.T)


def apply(factors: Iterable[Any], vectors: Array) -> Array:
    """The factors need only multiply, and the first acts first."""
    return reduce(lambda right, left: left @ right, factors, vectors)


def _power(factors: Sequence[Any], steps: int) -> Callable[[Array], Array]:
    if isinstance(factors[0], SparseStage):
        return repeated(factors, steps)
    return partial(apply, [*factors] * steps)


def as_matrix(factor: Any) -> Array:
    return factor if isinstance(factor, np.ndarray) else factor @ np.eye(factor.shape[0])


def from_whole(factors: Sequence[Any], least: float, block: int, paired: bool) -> Eigenspace:
    """From dense matrices. ``block`` is a guess of how many there are, with some to spare."""
    with np.errstate(over="ignore", invalid="ignore"):
        product = apply(factors[1:], as_matrix(factors[0]))
    size = len(product)
    # The plain product will do, unless its rounding reaches the eigenvalues that are wanted.
    if not np.log(np.abs(product).max() + TINY) < least + _PLAIN_RANGE:
        return _outside(log_eigenvalues(list(map(as_matrix, factors))), least)
    if size > max(_SMALL, 4 * block) and (found := _deflated(product, least, block)):
        return found
    if paired and size > _TINY_MATRIX:
        return _by_schur(product, least)
    return _outside(log_eigenvalues([product]), least)


def _by_schur(matrix: Array, least: float) -> Eigenspace:
    if not (ordered := _ordered(matrix, least)):
        return _outside(log_eigenvalues([matrix]), least)
    form, vectors, count = ordered
    own, left = form[:count, :count], vectors[:, :count].conj().T
    if 0 < count < len(matrix):
        (sylvester,) = get_lapack_funcs(("trsyl",), (form,))
        tilt, scale, _ = sylvester(own, form[count:, count:], form[:count, count:], isgn=-1)
        left = left + tilt / scale @ vectors[:, count:].conj().T
    if not np.abs(left).max(initial=0) < _OBLIQUE:
        return Eigenspace(log_eigenvalues([own]))
    return Eigenspace(log_eigenvalues([own]), vectors[:, :count], left)


def by_iteration(
    factors: Sequence[Any], least: float, block: int, patience: int
) -> Eigenspace | None:
    """Without any dense matrix. None if ``block`` is too small."""
    if len(factors) == 1 and sparse.issparse(factors[0]):
        return _two_sided(factors[0], factors[0] * np.exp(-least), least, block, patience)
    return _on_basis(_dominant_basis(factors, least, block, _DEPTH, patience), factors, least)


def by_arnoldi(
    stages: Sequence[Any], steps: int, least: float, block: int, real: Frame | None
) -> Eigenspace | None:
    """For a history, on the product over so many ``steps``. None if it is out of reach.

    It works in the frame in which the product is ``real``, if there is one.
    """
    phases, turn = real or (1.0, 1.0)
    power, scale = _power(stages, steps), (turn * np.exp(-least)) ** steps / phases

    def scaled(vectors: Array) -> Array:
        images = power(vectors * scale)
        return (images * phases).real if real else images

    with np.errstate(over="ignore", invalid="ignore"):
        basis = outer_basis(scaled, stages[0].shape[0], block)
    return None if basis is None else _on_basis(basis / phases, stages, least)


def with_left_vectors(space: Eigenspace, stages: Sequence[SparseStage]) -> Eigenspace:
    """That of a history as it is, if they are nearly dependent."""
    if space.right is not None:
        with suppress(ConvergenceError, np.linalg.LinAlgError):
            left = left_vectors(stages, np.exp(space.logs))
            if np.abs(left := np.linalg.inv(left @ space.right) @ left).max() < _OBLIQUE:
                return Eigenspace(space.logs, space.right, left)
    return space


def _outside(logs: Array, least: float) -> Eigenspace:
    return Eigenspace(logs[logs.real > least])


def _ordered(matrix: Array, least: float) -> tuple[Array, Array, int] | None:
    """Schur's form with the outer eigenvalues first, its vectors, and their number."""
    # SciPy's own sorting calls back into Python, where Ctrl-C would make it print an error.
    form, vectors = schur(matrix, check_finite=False)
    # A real form has a block for each complex pair.
    pairs = np.abs(np.diag(form, -1) * np.diag(form, 1))
    moduli = np.sqrt(np.abs(np.diag(form)) ** 2 + np.append(pairs, 0) + np.append(0, pairs))
    (reorder,) = get_lapack_funcs(("trsen",), (form,))
    form, vectors, *_, count, _, _, failed = reorder(moduli > np.exp(least), form, vectors, "N")
    return None if failed else (form, vectors, count)


def _deflated(matrix: Array, least: float, block: int) -> Eigenspace | None:
    """A power of the matrix parts the outer eigenvalues from the rest, at far less cost."""
    power = matrix * np.exp(min(-least, _MOST_SCALING))
    # One squaring costs about as much as so many products with a block from both sides.
    products = len(matrix) // block
    for count in range(_MOST_SQUARINGS):
        if not abs(np.log(np.abs(power).max() + TINY)) < _POWER_RANGE:
            break
        early = count >= _FEWEST_SQUARINGS and products >= _WORTH_TRYING
        if early and (found := _two_sided(matrix, power, least, block, products)):
            return found
        power = power @ power
    while 4 * block < len(matrix) and least > -_MOST_SCALING:
        if found := _two_sided(matrix, power, least, block, _PATIENCE):
            return found
        block *= 3
    return None


def _two_sided(
    matrix: Any, power: Any, least: float, block: int, patience: int
) -> Eigenspace | None:
    """Iterate from both sides with a ``power`` that has the circle at 1.

    The last directions of a block never converge, and can give a false eigenvalue anywhere. So
    each side must have a small residual, and both must find as many.
    """
    bases = []
    for own, raised in ((matrix, power), (matrix.T, power.T)):
        if (basis := _dominant_basis([raised], 0.0, block, _PAIRED_DEPTH, patience)) is None:
            return None
        image = own @ basis
        if not (ordered := _ordered(basis.conj().T @ image, least)):
            return None
        form, turn = ordered[0][: ordered[2], : ordered[2]], ordered[1][:, : ordered[2]]
        bases.append(basis @ turn)
        if np.abs(image @ turn - bases[-1] @ form).max(initial=0) > _RESIDUAL * np.exp(least):
            return None
    right, left = bases[0], bases[1].T
    if len(left) != right.shape[1]:
        return None
    left = np.linalg.solve(left @ right, left)
    if not np.abs(left).max(initial=0) < _OBLIQUE:
        return _on_basis(_dominant_basis([power], 0.0, block, _DEPTH, patience), [matrix], least)
    return Eigenspace(log_eigenvalues([left @ (matrix @ right)]), right, left)


def _on_basis(basis: Array | None, factors: Sequence[Any], least: float) -> Eigenspace | None:
    """None if there is no basis, or if a value on it is no eigenvalue of the whole product."""
    if basis is None:
        return None
    if not basis.size:
        return Eigenspace(np.empty(0, complex))
    image, triangles = _sweep(factors, basis, 1)
    overlap = basis.conj().T @ image
    logs = log_eigenvalues([*triangles[:-1], overlap @ triangles[-1]])
    grades, product = graded_product(triangles)
    scaled = np.exp(grades - grades.max())[:, None] * product
    values, vectors = np.linalg.eig(overlap @ scaled)
    residuals = np.linalg.norm((image - basis @ overlap) @ (scaled @ vectors), axis=0)
    wanted = np.log(np.abs(values) + TINY) + grades.max() > least
    false = residuals > _RESIDUAL * np.abs(values) + _RESIDUAL_FLOOR
    if (wanted & false).any():
        return None
    return Eigenspace(logs[logs.real > least], basis @ vectors[:, wanted] if wanted.any() else None)


@lru_cache(maxsize=4)
def _random_basis(size: int, block: int) -> Array:
    return np.linalg.qr(np.random.default_rng(0).standard_normal((size, block)))[0]


def _dominant_basis(
    factors: Sequence[Any], least: float, block: int, depth: float, patience: int
) -> Array | None:
    """Orthogonal iteration, for at most about ``patience`` products.

    Arnoldi's method stalls here, on the eigenvalues that crowd along a curve inside the circle.
    """
    basis = _random_basis(factors[0].shape[0], block)
    # How much more than the circle the slowest direction of the block has shrunk.
    lead, steps, stride = 0.0, 0, 1
    while lead < depth or steps < 3:
        basis, triangles = _sweep(factors, basis, stride)
        growth = np.log(np.abs(np.diagonal(triangles, 0, 1, 2)) + TINY).sum(axis=0) / stride
        rate = least - growth.min()
        lead, steps = max(lead + rate * stride, 0.0), steps + stride
        if steps > patience / 4 and lead + rate * (patience - steps) < depth and lead < depth:
            return None
        safe = _STRIDE_RANGE / max(growth.max() - least, EPSILON)
        needed = (depth - lead) / max(rate, EPSILON) + 1
        stride = int(max(min(safe, needed, max(10, patience // 8)), 1))
    return basis


def _sweep(factors: Sequence[Any], basis: Array, stride: int) -> tuple[Array, list[Array]]:
    """An orthonormal basis of the image under ``stride`` products, and the triangles on the way."""
    triangles = []
    for group in [[*factors] * stride] if stride > 1 else [[factor] for factor in factors]:
        basis, triangle = np.linalg.qr(apply(group, basis))
        triangles.append(triangle)
    return basis, triangles
