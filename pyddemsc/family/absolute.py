"""Watching a family for the change from convective to absolute instability."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pyddemsc.arrays import Vector, VectorLike
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point
from pyddemsc.chain.rest import RestRate, checked_direction, follow_saddle, rate_at_rest, way_of
from pyddemsc.chain.saddle import Saddle, saddle_near
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine.step import Step, root
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.family.record import Contents, Record
from pyddemsc.family.result import SpecialPoint
from pyddemsc.family.run import Judging, Options
from pyddemsc.family.special import Segment
from pyddemsc.floquet.modes.seeds import mode_near, wave_rate
from pyddemsc.model.ring import Ring
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of

# The share of a step to which a change without a saddle is found.
_BISECTED = 1e-7
# Beside the onset of growth, a convective stretch is sought down to this share of a step.
_THINNEST = 1 / 64
# Relative to the wave's rate: a growth rate at rest that counts as 0.
_AT_REST = 1e-6


def watched_direction(ring: Ring, spreading: Any, stability: Judging = True) -> Vector | None:
    """The unit vector for a user's ``spreading``, or None if it is off."""
    flag = isinstance(spreading, bool | np.bool_)
    if spreading is None or flag and not spreading:
        return None
    ring.require_size(None, "the spreading on an infinite chain")
    if stability is not True:
        raise InputError("spreading needs the verdicts on all sizes, so leave out stability.")
    if flag and ring.axes > 1:
        example = (1,) + (0,) * (ring.axes - 1)
        raise InputError(f"On a lattice, give a direction such as {example} as spreading.")
    unit = checked_direction(ring, None if flag else spreading)
    # A fixed node of a ring sees the same in both directions.
    return vector_of(unit) if ring.axes > 1 else 1.0


class SpreadingRecord(Record):
    """A record that also gives each point its kind, and locates where that changes."""

    def __init__(self, template: Wave, label: str, options: Options) -> None:
        super().__init__(template, label, options)
        self.direction = options.spreading
        self._judged: tuple[MeasuredPoint, RestRate | None] | None = None

    def add(self, point: Point, norm: Arclength) -> Wave:
        self._norm = norm
        return super().add(point, norm)

    def contents(self) -> Contents:
        points, specials, notes = super().contents()
        order = {id(point.wave): place for place, point in enumerate(points)}
        return points, tuple(sorted(specials, key=lambda each: order[id(each.wave)])), notes

    def _append(self, measured: MeasuredPoint, verdict: Verdict | None = None) -> None:
        growing = (verdict or measured.verdict()) == "unstable"
        before, self._judged = self._judged, (measured, self._rest(measured) if growing else None)
        if before and before[0] is not measured:
            step = Step(self.engine, self.problem, self._norm, before[0].point, measured.point)
            segment = Segment(step, self.label, before[0], measured)
            try:
                self._add_change(segment, {0.0: before[1], 1.0: self._judged[1]})
            except (ConvergenceError, LimitError) as error:
                segment.note("The change to absolute instability was not located", error)
            self._notes += segment.notes
        self._append_with(measured, verdict, self._judged[1])

    def _append_with(
        self, measured: MeasuredPoint, verdict: Verdict | None, rest: RestRate | None
    ) -> None:
        super()._append(measured, verdict)
        point = self._points.pop()
        calm = point.verdict in ("stable", "neutral")
        kind = "stable" if calm else rest.kind if rest and rest.kind != "stable" else "undetermined"
        self._points.append(replace(point, spreading=kind))
        # At a special point, as at a fold, the kind is often beyond reach, and its neighbours tell.
        if rest and kind == "undetermined" and verdict is None:
            self._notes += [f"At {self._where(measured)}: {note}" for note in rest.notes]

    def _rest(self, measured: MeasuredPoint) -> RestRate:
        try:
            return rate_at_rest(measured.wave, self.direction)
        except (ConvergenceError, LimitError) as error:
            note = f"The kind of instability was not found: {error}"
            return RestRate("undetermined", math.nan, math.inf, None, (note,))

    def _add_change(self, segment: Segment, rests: dict[float, RestRate | None]) -> None:
        """Bisect until a saddle of the absolute side can be followed to its root.

        An end at which nothing grows may hide a convective stretch, which is sought first.
        """
        kinds = {place: rest.kind if rest else "stable" for place, rest in rests.items()}
        if {*kinds.values()} not in ({"absolute", "convective"}, {"absolute", "stable"}):
            return
        inside, outside = sorted(kinds, key=lambda place: kinds[place] != "absolute")
        rest, added = rests[inside], []
        assert rest is not None
        found, bracketed = None, kinds[outside] == "convective"
        while abs(inside - outside) > (_BISECTED if bracketed else _THINNEST):
            if bracketed and rest.saddle:
                with suppress(ConvergenceError):
                    if found := self._root(segment.at, inside, outside, rest.saddle):
                        break
            middle = (inside + outside) / 2
            between = self._rest(segment.at(middle))
            if between.kind == "absolute":
                inside, rest = middle, between
            elif between.kind == "convective":
                added += [(middle, between)] * (not bracketed)
                outside, bracketed = middle, True
            elif not bracketed:
                outside = middle
            elif abs(between.rate) <= between.error < _AT_REST * wave_rate(segment.end.wave):
                inside = outside = middle
            else:
                raise ConvergenceError(between.notes[-1] if between.notes else "nothing grows")
        if not bracketed:
            return
        place, saddle = found or ((inside + outside) / 2, None)
        stops: list[tuple[float, RestRate | None]] = [*added, (place, None)]
        for at, kind in sorted(stops, key=lambda stop: stop[0]):
            if kind is None:
                self._specials.append(self._special(segment.at(at), saddle))
            self._append_with(segment.at(at), "unstable", kind)

    def _root(
        self, at: Callable[[float], MeasuredPoint], inside: float, outside: float, saddle: Saddle
    ) -> tuple[float, Saddle] | None:
        """Where this saddle stops growing, unless another still grows there."""

        @cache
        def followed(place: float) -> Saddle:
            return saddle if place == inside else follow_saddle(at(place).wave, saddle)

        if not followed(outside).rate < -followed(outside).error:
            return None
        place = root(lambda p: followed(p).rate, inside, outside)
        wave, top = at(place).wave, followed(place)
        vanishes = abs(top.rate) < top.error + _AT_REST * wave_rate(wave)
        return (place, top) if vanishes and is_marginal(wave, self.direction) else None

    def _special(self, measured: MeasuredPoint, saddle: Saddle | None) -> SpecialPoint:
        axes, value = measured.wave.ring.axes, measured.point[self.parameter]
        return SpecialPoint(
            "absolute",
            measured.wave,
            self.label,
            value,
            1j * saddle.mode.exponent.imag if saddle else complex(0, math.nan),
            vector_of(np.real(saddle.mode.phi) if saddle else [math.nan] * axes),
            direction=self.direction if isinstance(self.direction, tuple) else (),
            weight=saddle.weight if saddle else math.nan,
        )


def is_marginal(wave: Wave, direction: VectorLike | None) -> bool:
    """Whether the growth rate at a fixed node, which all saddles decide together, may be 0."""
    rest = rate_at_rest(wave, direction)
    return not abs(rest.rate) > rest.error + _AT_REST * wave_rate(wave)


def saddle_at(special: SpecialPoint) -> Saddle:
    """The saddle of a point of the kind "absolute"."""
    if math.isnan(special.weight):
        raise ConvergenceError("no saddle marks this change, as with a one-way coupling")
    way = way_of(special.wave, special.direction or None)
    phi = np.ravel(special.phi) + 1j * special.weight * way
    return saddle_near(special.wave, way, mode_near(special.wave, special.exponent, phi), 0.0)
