"""The call for a stability diagram, and the checks of its arguments."""

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Size, VectorLike
from pyddemsc.bvp.polar import polar_names
from pyddemsc.curves.stability import warn_once
from pyddemsc.diagram.plane import Plane, Range
from pyddemsc.diagram.result import Diagram
from pyddemsc.diagram.work import Work
from pyddemsc.engine import engine_name
from pyddemsc.errors import InputError, keeping
from pyddemsc.family.absolute import watched_direction
from pyddemsc.progress import Progress
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.stretch import is_striped, ray_of
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of
from pyddemsc.workers.crew import Workers, crew_of


def stability_diagram(
    wave: Wave,
    parameter: str,
    span: Range,
    *,
    against: tuple[str, Range] | None = None,
    wavenumbers: Range | None = None,
    nodes: Size | None = None,
    spreading: bool | VectorLike = False,
    levels: int = 5,
    engine: str = "auto",
    progress: bool = False,
    workers: Workers = 1,
) -> Diagram:
    """Map where waves exist and where they are stable, in the plane of two parameters.

    Parameters
    ----------
    wave
        Any wave in the plane, or one that can be continued into it. Its other values are kept.
    parameter, span
        What varies upward, and its lowest and highest value: anything that ``continue_wave`` can
        vary. On a lattice, ``"direction"`` against k maps the plane of wave vectors.
    against
        The name and the range of what varies across.
    wavenumbers
        Short for ``against=("k", wavenumbers)``. On a lattice, k ends at the edge of the zone.
    nodes
        The ring or torus whose verdicts are mapped. The default is all sizes.
    spreading
        Whether to part the unstable region into convective and absolute, as ``continue_wave`` does.
    levels
        On how many even values of ``parameter`` the waves are judged. More lines are added where
        the picture needs them, but a closed region that touches no line is missed. Patterns over k
        are judged on upward lines instead, at about four times as many simple fractions.
    workers
        How many processes share the lines and the boundaries, as for ``continue_wave``.

    Examples
    --------
    >>> diagram = stability_diagram(wave, "s", (0, 8), against=("K", (0.1, 1.5)), nodes=24)
    >>> diagram.verdicts(s=2.0, K=0.5)
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    plane = _checked_plane(wave, parameter, span, against, wavenumbers)
    direction = watched_direction(wave.ring, spreading)
    nodes = wave.ring.only_nodes if nodes is None else nodes
    if nodes is not None:
        if direction is not None:
            raise InputError("spreading is about the infinite chain, so leave out nodes.")
        if {*plane.names} & {*polar_names(wave.ring.axes)}:
            raise InputError(
                "nodes needs a fixed k, because a ring holds the wave only at multiples of 1/N. "
                "Leave nodes out, or give two other parameters."
            )
        wave.copies_on(nodes := size_of(checked_shape(wave.ring, nodes)))
    count = max(checks.whole_number(levels, "levels", 1000), 2)
    with (
        crew_of(workers, engine_name(engine)) as crew,
        Progress(f"Diagram ({crew.engine})", progress, unit="line") as bar,
    ):
        work = Work(plane, nodes, direction, count, crew, bar)
        with keeping(lambda cause: work.result(f"The run ended: {cause.rstrip('.')}.")):
            work.run()
    warn_once(work.failures)
    return work.result()


def _checked_plane(
    wave: Wave, parameter: str, span: Range, against: tuple[str, Range] | None, ks: Range | None
) -> Plane:
    if (against is None) == (ks is None):
        raise InputError('Give the second axis as against=("name", (low, high)) or as wavenumbers.')
    if ks is not None:
        against = "wavenumber" if "k" in wave.ring.parameters else "k", _interval(ks, "wavenumbers")
    if not isinstance(against, tuple | list) or len(against) != 2:
        raise InputError(
            f'against must be a name and a range, as in ("K", (0, 1)), not {against!r}.'
        )
    ranges = _interval(against[1], "The range in against"), _interval(span, "span")
    plane = Plane(wave, (against[0], parameter), ranges)
    if len({*plane.names}) < 2:
        raise InputError(f"Both axes are {parameter}. Name two different parameters.")
    if isinstance(wave, Pattern) and "k" in plane.names:
        _require_balloon(wave, plane)
    for label, name, ends in zip(plane.labels, plane.names, ranges, strict=True):
        if name == "direction" and max(map(abs, ends)) > np.pi + 1e-4:
            raise InputError("The span of the direction must lie between -pi and pi.")
        for end in (
            ends if (own := label.removeprefix("parameters.")) in wave.ring.parameters else ()
        ):
            # This refuses a range in which a delay is negative.
            wave.ring.with_parameters({own: end})
    return plane


def _require_balloon(pattern: Pattern, plane: Plane) -> None:
    if not plane.is_balloon:
        raise InputError("For a pattern, k must run across. Give its range as wavenumbers.")
    if pattern.varies and not is_striped(pattern):
        raise InputError(
            f"The pattern with k = {pattern.full_label} is no function of one phase, as stripes "
            "are, so it has no counterpart at another k. Give two of the model's parameters."
        )
    low, high = plane.ranges[0]
    ray = ray_of(pattern)
    most = np.linalg.norm(ray) / np.abs(ray).max() / 2
    if not pattern.ring.kinks and not 0 <= low < high <= most:
        raise InputError(f"The k of a pattern lies between 0 and {most:.6g}. Narrow its range.")


def _interval(ends: Range, name: str) -> Range:
    values = checks.real_array(ends, name)
    if values.shape != (2,) or values[0] == values[1]:
        raise InputError(f"{name} must be two different numbers, not {ends!r}.")
    return float(values.min()), float(values.max())
