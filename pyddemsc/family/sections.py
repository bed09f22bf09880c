"""Judging the sections of a family side by side, with the results of judging them in turn."""

from itertools import takewhile

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.record import SECTION, Contents, Record, require_smooth
from pyddemsc.family.run import Options
from pyddemsc.wave.wave import Wave
from pyddemsc.workers.crew import Crew, Job

Stop = tuple[Point, Arclength]


class Sections:
    """Stands in for a ``Record`` of this ``kind``, while the continuation runs ahead."""

    def __init__(
        self, crew: Crew, kind: type[Record], template: Wave, label: str, options: Options
    ) -> None:
        self._crew, self._template, self._arguments = (
            crew,
            template,
            (kind, template, label, options),
        )
        self._stops: list[Stop] = []
        self._running: list[Job] = []

    def add(self, point: Point, norm: Arclength) -> Wave:
        require_smooth(wave := self._template.at_point(point))
        self._stops.append((point, norm))
        if len(self._stops) > SECTION:
            self._start()
        return wave

    def close(self) -> None:
        if len(self._stops) > bool(self._running):
            self._start()
        for job in self._running:
            if reason := job()[1]:
                raise ConvergenceError(reason)

    def contents(self) -> Contents:
        """Those of the sections judged so far, up to the first gap."""
        known: Contents = (), (), ()
        for job in takewhile(lambda each: each.ready(), self._running):
            (points, specials, notes), reason = job()
            # Each section begins with the last point of the one before.
            points = known[0] + points[bool(known[0]) :]
            known = points, known[1] + specials, tuple(dict.fromkeys(known[2] + notes))
            if reason:
                break
        return known

    def _start(self) -> None:
        self._running.append(self._crew.start(_judged, *self._arguments, self._stops))
        self._stops = self._stops[-1:]


def _judged(
    kind: type[Record], template: Wave, label: str, options: Options, stops: list[Stop]
) -> tuple[Contents, str]:
    """The contents of one section, and why it ends early, if it does."""
    record, reason = kind(template, label, options), ""
    try:
        for stop in stops:
            record.add(*stop)
        record.close()
    except (ConvergenceError, LimitError) as error:
        reason = str(error)
        # The steps before the one that failed are still open.
        record.close()
    return record.contents(), reason
