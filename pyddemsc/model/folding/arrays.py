"""Arrays that hold symbols, and NumPy's functions on them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from pyddemsc.model.folding import graph
from pyddemsc.model.folding.operations import OPERATIONS
from pyddemsc.model.folding.scalars import Symbol, apply, lift, pair

# Larger arrays are data. They can be read, but not filled with symbols.
_LARGEST = 10**6
_SPELLINGS = {
    "abs": "absolute fabs",
    "mod": "remainder",
    "round": "rint",
    "max": "maximum fmax",
    "min": "minimum fmin",
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
    "not": "invert logical_not",
    "and": "logical_and bitwise_and",
    "or": "logical_or bitwise_or",
    "power": "pow float_power",
    "radians": "deg2rad",
    "degrees": "rad2deg",
}
_RENAMED = {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_SPECIAL: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "conjugate": lambda x: x.conjugate(),
    "floor_divide": lambda x, y: x // y,
    "heaviside": lambda x, _: apply("heaviside", x),
    "clip": lambda x, low, high: apply("min", apply("max", x, low), high),
}


class Traced(np.ndarray):
    """An array of numbers and symbols, in place of an array of floats."""

    real = property(lambda self: each(lambda x: x.real, self))
    imag = property(lambda self: each(lambda x: x.imag, self))

    def view(self, *kinds: Any, **named: Any) -> Any:
        if kinds and (kind := plain(kinds[0])) in (complex, np.complex128, float, np.float64):
            if kind in (complex, np.complex128):
                return self[..., 0::2] + 1j * self[..., 1::2]
            if any(pair(entry)[1] != 0.0 for entry in self.flat):
                return traced(np.stack([self.real, self.imag], -1).reshape(*self.shape[:-1], -1))
            return self
        return super().view(*kinds, **named)

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(_mask(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(_mask(key), value)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        dtype = plain(dtype)
        return self.copy() if np.dtype(dtype).kind in "fcO" else np.array(plain(self), dtype)

    def dot(self, other: Any, out: None = None) -> Any:  # type: ignore[override]
        return dot(self, other)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return run_ufunc(ufunc, method, *inputs, **options)


def _mask(key: Any) -> Any:
    """A mask that depends on the state is a branch, and is refused as one."""
    return np.asarray(key, bool) if isinstance(key, Traced) else key


class Sparse(Traced):
    """In place of a sparse array. A ring that can be traced is small enough to hold it dense."""

    def toarray(self) -> Traced:
        return self.view(Traced).copy()

    def tocsr(self, copy: bool = False) -> "Sparse":
        return self.copy() if copy else self

    def multiply(self, other: Any) -> Any:
        return np.multiply(self, other)

    def setdiag(self, values: Any, k: int = 0) -> None:
        rows, columns = np.nonzero(np.eye(len(self), self.shape[1], k))
        count = min(len(rows), len(values)) if np.ndim(values) else len(rows)
        self[rows[:count], columns[:count]] = values[:count] if np.ndim(values) else values

    tocsc = tocoo = tolil = todok = todia = tocsr
    todense = toarray


class SparseMatrix(Sparse):
    """In place of a sparse matrix, for which * is the matrix product."""

    def __mul__(self, other: Any) -> Any:
        return self @ other if np.ndim(other) else np.multiply(self, other)

    def __rmul__(self, other: Any) -> Any:
        return np.matmul(other, self) if np.ndim(other) else np.multiply(other, self)

    def todense(self) -> Traced:
        return self.view(Matrix).copy()

    def sum(self, axis: int | None = None, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        return self.todense().sum(axis)


class Matrix(Traced, np.matrix):
    """In place of ``np.matrix``, which keeps two axes and for which * is the matrix product."""

    A = property(lambda self: self.view(Traced))
    A1 = property(lambda self: self.A.ravel())
    I = property(lambda self: traced(plain(self).I))  # noqa: E741

    def __mul__(self, other: Any) -> Any:
        other = np.atleast_2d(_objects(other)) if np.ndim(other) else other
        return dot(self, other) if np.ndim(other) else np.multiply(self, other)

    def __rmul__(self, other: Any) -> Any:
        return dot(other, self) if np.ndim(other) else np.multiply(other, self)


def traced(value: Any) -> Any:
    """A result of NumPy or SciPy, made able to hold symbols."""
    if isinstance(value, Traced):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(traced, value))
    if isinstance(value, np.matrix):
        return np.asarray(value).astype(object, copy=False).view(Matrix)
    if scipy.sparse.issparse(value):
        kind = Sparse if isinstance(value, scipy.sparse.sparray) else SparseMatrix
        return value.toarray().astype(object).view(kind)
    if isinstance(value, np.ndarray) and value.dtype.kind in "fcO" and value.size <= _LARGEST:
        return value.astype(object, copy=False).view(Traced)
    return value


def holds_symbols(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and Symbol in set(map(type, value.flat))
    if isinstance(value, list | tuple):
        return any(map(holds_symbols, value))
    return isinstance(value, Symbol)


def plain(value: Any) -> Any:
    """The opposite of ``traced``, for whatever holds only numbers."""
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        kind = np.matrix if isinstance(value, np.matrix) else np.ndarray
        if holds_symbols(value):
            return value.view(kind)
        numbers = np.array(value.tolist()).reshape(value.shape)
        return (numbers if numbers.dtype.kind == "c" else numbers.astype(float)).view(kind)
    return getattr(value, "stands_for", value) if callable(value) else value


def _objects(value: Any) -> np.ndarray:
    return np.asarray(traced(value) if scipy.sparse.issparse(value) else value, dtype=object)


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    return traced(np.frompyfunc(function, len(arguments), 1)(*map(_objects, arguments)))


def by_name(name: str) -> Callable[..., Any]:
    """The function on single symbols that NumPy, SciPy or ``math`` calls so."""
    name = _RENAMED.get(name, name)
    if name not in _SPECIAL and name not in OPERATIONS:
        raise TypeError(f"equations have no function {name}")
    return _SPECIAL.get(name) or partial(apply, name)


def run_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    target = options.pop("out", None)
    if method == "__call__" and len(inputs) > ufunc.nin:
        inputs, target = inputs[:-1], inputs[-1]
    options.pop("dtype", None)
    name = ufunc.__name__
    if method == "at":
        own = np.frompyfunc(by_name(name), ufunc.nin, 1)
        return own.at(inputs[0].view(np.ndarray), inputs[1], *map(_objects, inputs[2:]))
    if not holds_symbols(inputs):
        result = traced(getattr(ufunc, method)(*plain(inputs), **options))
    elif name == "matmul":
        result = dot(*inputs)
    elif name in ("isnan", "isinf", "isfinite"):
        result = np.full(np.shape(inputs[0]), name == "isfinite")
    else:
        if options.get("where") is True:
            del options["where"]
        own = np.frompyfunc(by_name(name), ufunc.nin, 1)
        result = traced(getattr(own, method)(*map(_objects, inputs), **options))
    if target is not None:
        target = target[0] if isinstance(target, tuple) else target
        target[...] = result
        return target
    return _of_kind(result, inputs)


def _of_kind(result: Any, inputs: tuple) -> Any:
    """A result as the kind of matrix that NumPy and SciPy make from these inputs."""
    kinds = {type(value) for value in inputs if np.ndim(value)}
    if not isinstance(result, Traced):
        return result
    if any(issubclass(kind, np.matrix) for kind in kinds):
        return result.view(Matrix)
    if len(kinds) == 1 and kinds < {Sparse, SparseMatrix}:
        return result.view(kinds.pop() if result.ndim == 2 else Traced)
    return result


def dot(left: Any, right: Any) -> Any:
    """A product that skips the zeros of a matrix of numbers, which are most of a coupling."""
    return _of_kind(_product(_objects(left), _objects(right)), (left, right))


def _product(left: np.ndarray, right: np.ndarray) -> Any:
    if not (0 < left.ndim < 3 and 0 < right.ndim < 3) or left.shape[-1] != right.shape[0]:
        return traced(np.dot(left, right))
    shape = left.shape[:-1] + right.shape[1:]
    rows, columns = (np.atleast_2d(side) for side in (left, right.T))
    used = [
        [
            {k for k, x in enumerate(line) if isinstance(x, Symbol) or x != 0}
            for line in side.tolist()
        ]
        for side in (rows, columns)
    ]
    result = np.empty((len(rows), len(columns)), dtype=object)
    for i, j in np.ndindex(result.shape):
        terms = [pair(rows[i, k] * columns[j, k]) for k in sorted(used[0][i] & used[1][j])]
        result[i, j] = lift(*(graph.add(*(term[side] for term in terms)) for side in (0, 1)))
    return traced(result.reshape(shape)[()])


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    def one(test: Any, first: Any, second: Any) -> Any:
        if isinstance(test, Symbol):
            return lift(graph.make("obstacle", "comparison", test.re))
        return first if test else second

    return each(one, condition, chosen, otherwise)
