"""One day of infection and progression inside every city."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from aerodemic.engine._pack import Pack, Stage
from aerodemic.engine.methods import Fast, Method
from aerodemic.engine.methods._langevin import langevin_of
from aerodemic.engine.simd import empty_block, lanes
from aerodemic.engine.stages.infection._drawn import draw_everywhere, integrate_everywhere
from aerodemic.engine.stages.infection._gathered import empty_gathered, spread, world_of
from aerodemic.engine.stages.infection._leap import leap, leap_of
from aerodemic.engine.stages.infection._tables import cities_of, disease_of, empty_mixing
from aerodemic.plan import leaps

# With so many infected people, `fast` draws a city's flows once a day.
MANY_PEOPLE = 100.0
# Small enough for a block to stay in the first-level cache.
_BLOCK_CELLS = 16


class Infection(Stage):
    def __init__(self, pack: Pack, method: Method) -> None:
        disease, compartments = disease_of(pack), len(pack.rates.compartments)
        cities = cities_of(pack)
        self._pack, self._presence = pack, cities.presence
        shared = pack.keys, disease, pack.people, pack.new_cases, cities
        slots = max(_BLOCK_CELLS // pack.ages, 1) * pack.ages
        mixing = empty_mixing(pack.mixing, disease, slots)
        self._leap: Callable[[int], None] | None = None
        # (1, lane): 1 in the runs that take the day in steps, and 0 in those that leap.
        self._stepping = lanes((1,), np.float32, 1)
        if pack.plan.scenario.engine.method == "langevin":
            moves = disease.moves
            state = langevin_of(pack.plan, moves.source, moves.target, moves.number, disease.infected)
            self._step = integrate_everywhere(state, *shared, mixing, empty_block(slots))
        elif not isinstance(method.in_cities, Fast) or pack.plan.first_release_draws:
            scratch = empty_block(slots, pack.people.dtype), lanes((compartments, slots), pack.people.dtype)
            self._step = draw_everywhere(method.in_cities, *shared, mixing, *scratch, np.arange(slots))
        else:
            if pack.plan.shared(leaps):
                self._stepping[:] = 0
                own = leap_of(pack, disease, slots, self._stepping)
                self._leap = leap(method.in_cities, *shared, mixing, empty_block(slots, pack.people.dtype), own)
            if self._leap is None or pack.plan.layout.tracks.waits:
                world = world_of(pack, disease, cities, self._stepping)
                self._step = spread(method.in_cities, world, empty_gathered(pack, disease, slots), MANY_PEOPLE)

    def __call__(self, day: int) -> None:
        pack, now = self._pack, self._pack.policy.presence
        if pack.switched and now is not None:
            self._presence[0, :, : pack.runs] = ((1 - now.out_briefly) / now.crowding).reshape(-1, pack.runs)
            self._presence[1, :, : pack.runs] = now.at_home.reshape(-1, pack.runs)
        stepping = self._stepping[0, : pack.runs]
        if pack.switched:
            # Isolation acts within hours, which leaps miss. Until it begins, a run is the same as one without it.
            stepping[pack.policy.marks.any(axis=(0, 1))] = 1
        if self._leap is not None and not stepping.all():
            self._leap(day)
        if stepping.any():
            self._step(day)
