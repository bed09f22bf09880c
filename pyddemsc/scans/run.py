"""Map the stability of a wave over a grid of parameters."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, Literal

from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.curves.stability import warn_once
from pyddemsc.decoding import PathLike
from pyddemsc.engine import choose_engine, engine_name
from pyddemsc.errors import InputError, keeping
from pyddemsc.model.ring import Ring
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.scans.dispatch import Workers, dispatch
from pyddemsc.scans.grid import Grid, checked_grid, grid_points
from pyddemsc.scans.job import Job
from pyddemsc.scans.result import Scan, ScanPoint
from pyddemsc.scans.store import Store
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.simulate import checked_state
from pyddemsc.wave.stretch import fractions_at
from pyddemsc.wave.wave import Wave
from pyddemsc.workers.crew import local_processes, worker_count


def scan(
    start: Wave | Ring,
    grid: Mapping[str, Any],
    *,
    rings: Sequence[int] = (),
    folder: PathLike | None = None,
    retry_failed: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    engine: str = "auto",
    min_real: float | Literal["auto"] | None = None,
    nodes: int | None = None,
    initial: ArrayLike | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Scan:
    """Find the wave and its stability at every point of a grid.

    Where no continuation reaches a point, its wave is sought afresh. A point without a wave, or
    one that fails, is recorded with the cause, and the scan goes on.

    Parameters
    ----------
    start
        A wave, which is continued to each point, so unstable waves are mapped too. Or a model,
        which is simulated at each point.
    grid
        The values of ``"k"``, of any parameters of the model, and of a wave's ``"spacing"`` or
        free ``"period"``. Every combination is a point.
    rings
        Ring sizes to judge, beside all sizes at once.
    folder
        Where each point is saved as it finishes. Points that are already there are not computed
        again, so the same call resumes a scan, and a larger grid extends it.
    retry_failed
        Compute the points that the folder records as failed or without a wave again.
    workers
        The number of local processes. The default is one for each core, which with DDE-Biftool is
        also the most.
    executor
        Any ``concurrent.futures.Executor`` to use instead, such as Dask's
        ``client.get_executor()``. It is left running.
    engine
        ``"biftool"``, ``"native"``, or ``"auto"``, which is settled here for all workers.
    min_real
        A ring's leading exponent is not looked for left of this. Verdicts stay valid. With
        ``"auto"`` it is not looked for any further than the verdict needs.
    nodes, initial, seed
        As in ``find_wave``, for a scan from a model.
    progress
        Show a progress bar.

    Raises
    ------
    FileError
        If the folder belongs to another model, start or settings.
    EngineError
        If the executor breaks, with the finished points in ``partial``.
    """
    if not isinstance(start, Wave | Ring):
        raise InputError(f"A scan starts from a Wave or a Ring, not a {type(start).__name__}.")
    if isinstance(start, Wave):
        start.require_periodic()
    axes = checked_grid(start, grid)
    if isinstance(rings, str) or not hasattr(rings, "__len__"):
        raise InputError(f"rings must be a list of sizes, such as [20, 100], not {rings!r}.")
    ring = start.ring if isinstance(start, Wave) else start
    require_scannable(ring, rings, isinstance(start, Ring))
    rings = [ring.only_nodes] if ring.only_nodes else rings
    job = Job(
        start=start,
        engine=engine_name(engine),
        rings=tuple(sorted({checks.ring_size(size) for size in rings})),
        min_real=checks.cut(min_real),
        **_simulation(start, axes, nodes, initial, seed),
    )
    with _workers(executor, workers, job.engine) as chosen:
        store = None if folder is None else Store(folder, job)
        return _run(job, axes, chosen, store, retry_failed, progress)


def require_scannable(ring: Any, rings: Sequence[int], simulated: bool) -> None:
    """Refuse what a scan offers on rings only, and sizes on which the model does not hold."""
    for nodes in rings:
        ring.require_size(nodes)
    if ring.axes > 1 and len(rings):
        raise InputError(
            "On a lattice a scan judges all sizes at once. Leave rings out, or watch a torus along "
            "a family."
        )
    if ring.axes > 1 and simulated:
        raise InputError(
            "On a lattice a scan continues a wave, and simulates none. Start from a wave, or leave "
            "--simulate out."
        )


def _simulation(
    start: Wave | Ring, axes: Grid, nodes: int | None, initial: ArrayLike | None, seed: int
) -> dict[str, Any]:
    """The settings of the simulations, after the checks that would fail at every point."""
    if isinstance(start, Wave):
        if nodes is not None or initial is not None or seed != 0:
            raise InputError(
                "nodes, initial and seed are for a scan from a model. A wave is continued, and "
                "judged on the sizes in rings=."
            )
        for name in axes.keys() - {"k"}:
            scalar_name(start, name)
        if isinstance(start, Pattern):
            for wavenumber in axes.get("k", ()):
                fractions_at(start, wavenumber)
        return {"nodes": None, "initial": None, "seed": 0}
    state = None if initial is None else checked_state(start, initial, nodes)
    nodes = len(state) if state is not None else start.nodes if nodes is None else nodes
    if nodes is None:
        raise InputError("A scan from a model simulates a ring. Give its size as nodes=.")
    start.require_size(nodes := checks.ring_size(nodes))
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.")
    for wavenumber in axes.get("k", ()):
        if abs(wavenumber * nodes - round(wavenumber * nodes)) > 1e-9:
            raise InputError(
                f"A ring of {nodes} nodes holds only multiples of k = 1/{nodes}, not "
                f"{wavenumber:.6g}. Scan from a wave to reach other values."
            )
    return {"nodes": nodes, "initial": state, "seed": int(seed)}


@contextmanager
def _workers(executor: Executor | None, workers: int | None, engine: str) -> Iterator[Workers]:
    if executor is not None:
        if workers is not None:
            raise InputError("Give workers or executor, not both: an executor has its own workers.")
        checks.instance(executor, Executor, "ProcessPoolExecutor() or Dask's client.get_executor()")
        turns = None
        # Threads share their Octaves, and the cores of other machines are not known here.
        if isinstance(executor, ProcessPoolExecutor):
            size = getattr(executor, "_max_workers", 1)
            if (room := choose_engine(engine).make_room(size)) < size:
                turns = room
        yield Workers(executor, turns)
        return
    with local_processes(worker_count(-1 if workers is None else workers), engine) as local:
        yield Workers(local)


def _run(
    job: Job, axes: Grid, workers: Workers, store: Store | None, retry: bool, progress: bool
) -> Scan:
    points = {tuple(values.values()): store and store.read(values) for values in grid_points(axes)}
    points = {
        key: None if p and (p.failure or p.absence) and retry else p for key, p in points.items()
    }
    missing = [dict(zip(axes, key, strict=True)) for key, point in points.items() if not point]
    reused = done = len(points) - len(missing)
    failed = sum(bool(point and point.failure) for point in points.values())

    def result() -> Scan:
        finished = tuple(point for point in points.values() if point)
        return Scan(job.start, axes, finished, job.rings, job.engine, reused)

    def finish(point: ScanPoint) -> None:
        nonlocal done, failed
        points[tuple(point.values[name] for name in axes)] = point
        if store:
            store.write(point)
        done, failed = done + 1, failed + bool(point.failure)
        bar.advance(note=f"{done} of {len(points)} points, {failed} failed")

    title = f"Scan ({job.engine})"
    with keeping(lambda _: result()), Progress(title, progress, total=len(points)) as bar:
        bar.advance(reused, note=f"{reused} of {len(points)} points were saved")
        dispatch(workers, job, missing, finish)
    verdicts = (each for point in result().points for each in point.stabilities)
    warn_once(note for each in verdicts for note in each.notes)
    return result()
