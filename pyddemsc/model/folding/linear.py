"""Compiled functions that are linear in one argument, such as filters and Fourier transforms."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.arrays import holds_symbols, plain, traced
from pyddemsc.model.folding.expansion import CONSTANT, Key, Terms, expanded
from pyddemsc.model.folding.fold import COMPILED
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.scalars import SWITCHES, Symbol, lift, pair

_FILTERS = {
    *("convolve", "correlate", "convolve1d", "correlate1d", "laplace", "gradient", "solve"),
    *("gaussian_filter", "gaussian_filter1d", "uniform_filter", "uniform_filter1d"),
}
# A transform and its inverse leave about 1e-16 of the largest weight on every other node.
_FOURIER_NOISE = 1e-13
# A multiplier such as exp(-(s*k)**2) gives each weight a term for each k.
_MOST_FACTORS = 16


def is_linear(function: Callable[..., Any]) -> bool:
    sparse = str(function.__module__).startswith("scipy.sparse")
    return sparse or function.__name__ in _FILTERS or _uses_fourier(function)


def _uses_fourier(function: Callable[..., Any]) -> bool:
    name = function.__name__
    transform = str(function.__module__).startswith(("numpy.fft", "scipy.fft"))
    return name in ("fftconvolve", "oaconvolve") or (transform and not name.endswith("freq"))


def _values(value: Any) -> Iterator[Value]:
    """The real and imaginary parts of all symbols in an argument."""
    if isinstance(value, Symbol):
        yield from pair(value)
    elif holds_symbols(value):
        for entry in value.flat if isinstance(value, np.ndarray) else value:
            yield from _values(entry)


def _moves(value: Any) -> bool:
    return any(isinstance(part, Part) and part.moving for part in _values(value))


def fix_parameters_in(arguments: Any) -> None:
    """Turn their parameters into numbers and start again, if they depend on nothing else."""
    if holds_symbols(arguments) and not _moves(arguments):
        raise SWITCHES.get().parameters.fix(graph.parameters_in(*_values(arguments)), COMPILED)


def linear(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The result, found by calling the function on the numbers of each term in turn."""
    given: dict[Any, Any] = dict(enumerate(arguments)) | options
    symbolic = [place for place, value in given.items() if holds_symbols(value)] or [0]
    subject = max(symbolic, key=lambda place: _moves(given[place]))
    if others := [given[place] for place in symbolic if place != subject]:
        fix_parameters_in(others)
        raise TypeError(f"{function.__name__} is given the state twice")
    known: dict[Part, Terms] = {}
    keys = {key: None for value in _values(given[subject]) for key in expanded(value, known)}
    _require_few_factors({factor for factor, _ in keys})
    numbers = {place: plain(value) for place, value in given.items()}

    def image(key: Key | None) -> Any:
        named = numbers | {subject: _numbers(given[subject], key, known)}
        ordered = [named.pop(place) for place in range(len(arguments))]
        return function(*ordered, **named)

    result, zero = traced(image(CONSTANT)), image(None)
    terms: dict[tuple, dict[Value, list[tuple[complex, Value]]]] = defaultdict(dict)
    for factor, moving in (key for key in keys if key != CONSTANT):
        slope = image((factor, moving)) - zero
        slope = np.asarray(slope.toarray() if hasattr(slope, "toarray") else slope)
        slope = _without_noise(slope) if _uses_fourier(function) else slope
        places = map(tuple, np.argwhere(slope).tolist())
        for place, number in zip(places, slope[slope != 0].tolist(), strict=True):
            terms[place].setdefault(factor, []).append((number, moving))
    for place, groups in terms.items():
        for factor, group in groups.items():
            real = graph.combine((float(n.real), moving) for n, moving in group)
            imaginary = graph.combine((float(n.imag), moving) for n, moving in group)
            result[place] = result[place] + lift(factor) * lift(real, imaginary)
    return result


def _require_few_factors(factors: set[Value]) -> None:
    if len(factors) > _MOST_FACTORS:
        # An amplitude can stay, though the width of a kernel cannot.
        inner = [part for part in graph.parts(*factors) if part.kind in ("call", "sum")]
        names = graph.parameters_in(*inner) or graph.parameters_in(*factors)
        raise SWITCHES.get().parameters.fix(names, COMPILED)


def _numbers(value: Any, key: Key | None, known: dict[Part, Terms]) -> Any:
    """The argument with the number of one term in place of each entry, or with zeros."""

    def number(entry: Any) -> Any:
        if key is None:
            return 0.0
        real, imaginary = (expanded(side, known).get(key, 0.0) for side in pair(entry))
        return complex(real, imaginary) if imaginary else real

    if isinstance(value, Symbol):
        return number(value)
    if not holds_symbols(value):
        return plain(value)
    if isinstance(value, np.ndarray):
        return np.array([number(entry) for entry in value.flat]).reshape(value.shape)
    return type(value)(_numbers(entry, key, known) for entry in value)


def _without_noise(weights: Array) -> Array:
    """Rounding would couple every node to every other, and turn 1 into 0.9999999999999998."""
    largest = np.abs(weights).max()
    if not 1e-200 < largest < np.inf:
        return weights
    sides = np.stack([weights.real, weights.imag])
    short = np.round(sides, 9 - int(np.log10(largest)))
    sides = np.where(np.abs(sides - short) < 0.02 * _FOURIER_NOISE * largest, short, sides)
    sides = np.where(np.abs(sides) < _FOURIER_NOISE * largest, 0.0, sides)
    return sides[0] + 1j * sides[1]
