"""A disease as numbers, a row a run, and what follows from them: R0, growth rate, doubling time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Rates:
    """One table of transitions for any disease. The first axis of every float array is the run.

    Compartments that share a name, such as the stages of one, are reported together.
    """

    compartments: tuple[str, ...]
    infected: Flags
    alive: Flags
    seed_into: int
    seeding: Floats  # (run, compartment): the share of the first cases in each
    spreading: Floats  # (run,) the share of cases who infect anyone
    source: NDArray[np.intp]  # (transition,)
    target: NDArray[np.intp]
    by_contact: Flags
    per_day: Floats  # (run, transition)
    contact: Floats  # (run, transition, compartment): the weights; zero for a spontaneous transition
    travel: Floats  # (run, compartment): relative chance of flying
    draws: dict[str, Floats]  # the values drawn for each uncertain key
    runs: NDArray[np.int64]  # the number of the run that each row stands for

    @property
    def is_case(self) -> Flags:
        """The transitions that enter the infected set."""
        return self.infected[self.target] & ~self.infected[self.source]

    @property
    def is_progression(self) -> Flags:
        """The transitions that need no contact, and make no new case."""
        return ~self.by_contact & ~self.is_case

    @property
    def infectious(self) -> Flags:
        """The compartments that pass the infection on; all the infected ones where none does."""
        passes_on = self.contact[:, self.is_case].sum(axis=(0, 1)) > 0
        return passes_on if passes_on.any() else self.infected

    def among(self, rows: NDArray[np.intp]) -> Rates:
        return replace(
            self,
            seeding=self.seeding[rows],
            spreading=self.spreading[rows],
            per_day=self.per_day[rows],
            contact=self.contact[rows],
            travel=self.travel[rows],
            draws={key: values[rows] for key, values in self.draws.items()},
            runs=self.runs[rows],
        )

    def progression(self, among: Flags | None = None) -> Floats:
        """Q[run, i, j], the daily rate of spontaneous moves from i to j. Rows sum to zero."""
        chosen = ~self.by_contact if among is None else among
        q = np.zeros((len(self.per_day), len(self.compartments), len(self.compartments)))
        for step in np.flatnonzero(chosen):
            q[:, self.source[step], self.target[step]] += self.per_day[:, step]
            q[:, self.source[step], self.source[step]] -= self.per_day[:, step]
        return q

    def infection(self) -> Floats:
        """B[run, i, j], the new cases a day that one person in i puts into j while everyone is susceptible."""
        b = np.zeros((len(self.per_day), len(self.compartments), len(self.compartments)))
        for step in np.flatnonzero(self.is_case & (self.source == 0)):
            b[:, :, self.target[step]] += self.per_day[:, step, None] * self.contact[:, step]
        return b

    def reachable_from(self, start: Flags, among: Flags) -> Flags:
        """Where people who start in those compartments can end up through those transitions."""
        return _closure(start, self.source[among], self.target[among])

    def leading_to(self, end: Flags) -> Flags:
        """The compartments from which people can end up in those."""
        return _closure(end, self.target, self.source)

    def with_compartments(self, names: Sequence[str]) -> Rates:
        """Further compartments of healthy people, which nobody leaves."""
        return replace(
            self,
            compartments=(*self.compartments, *names),
            infected=np.pad(self.infected, (0, len(names))),
            seeding=np.pad(self.seeding, ((0, 0), (0, len(names)))),
            alive=np.pad(self.alive, (0, len(names)), constant_values=True),
            contact=np.pad(self.contact, ((0, 0), (0, 0), (0, len(names)))),
            travel=np.column_stack([self.travel, np.repeat(self.travel[:, :1], len(names), axis=1)]),
        )

    def with_copies(
        self, chosen: Flags, *, name: str | None = None, infected: bool = True, contact: float = 1, travel: float = 1
    ) -> Rates:
        """Appends a copy of each chosen compartment, with its exits. The keywords say how the copies differ."""
        copy = np.where(chosen, len(chosen) + np.cumsum(chosen) - 1, np.arange(len(chosen)))
        exits = np.flatnonzero(chosen[self.source])
        step = np.append(np.arange(len(self.source)), exits)
        return replace(
            self,
            compartments=(*self.compartments, *(name or self.compartments[at] for at in np.flatnonzero(chosen))),
            infected=np.append(self.infected, self.infected[chosen] & infected),
            seeding=np.pad(self.seeding, ((0, 0), (0, int(chosen.sum())))),
            alive=np.append(self.alive, self.alive[chosen]),
            source=np.append(self.source, copy[self.source[exits]]),
            target=np.append(self.target, copy[self.target[exits]]),
            by_contact=self.by_contact[step],
            per_day=self.per_day[:, step],
            contact=np.concatenate([self.contact, self.contact[:, :, chosen] * contact], axis=2)[:, step],
            travel=np.column_stack([self.travel, self.travel[:, chosen] * travel]),
        )

    def with_transitions(self, source: NDArray[np.intp], target: NDArray[np.intp], per_day: float) -> Rates:
        """Further spontaneous transitions, all at that rate."""
        more = (0, len(source))
        return replace(
            self,
            source=np.append(self.source, source),
            target=np.append(self.target, target),
            by_contact=np.pad(self.by_contact, more),
            per_day=np.pad(self.per_day, ((0, 0), more), constant_values=per_day),
            contact=np.pad(self.contact, ((0, 0), more, (0, 0))),
        )

    def linearised(self) -> tuple[Floats, Floats]:
        """B and Q among the infected compartments that lie on a path from infection to infecting."""
        b, q = self.infection(), self.progression()
        within = ~self.by_contact & self.infected[self.source] & self.infected[self.target] & self.per_day.any(axis=0)
        downstream = self.reachable_from(b.sum(axis=(0, 1)) > 0, within)
        upstream = _closure(b.sum(axis=(0, 2)) > 0, self.target[within], self.source[within])
        on_path = downstream & upstream
        kept = np.flatnonzero(on_path if on_path.any() else self.infected)
        return b[:, kept][:, :, kept], q[:, kept][:, :, kept]

    def r0(self, discount_per_day: Floats | float = 0.0) -> Floats:
        """Spectral radius of the next-generation matrix; inf where the infectious never recover."""
        b, q = self.linearised()
        identity = np.eye(b.shape[1])
        leaving = np.reshape(discount_per_day, (-1, 1, 1)) * identity - q
        endless = np.abs(np.linalg.eigvals(leaving)).min(axis=1) < 1e-12
        leaving[endless] = identity
        radius = np.abs(np.linalg.eigvals(np.linalg.solve(leaving, b))).max(axis=1)
        return np.where(endless & b.any(axis=(1, 2)), np.inf, radius)

    def growth_per_day(self, contact_factor: Floats | float = 1.0) -> Floats:
        """The early growth rate λ, the leading eigenvalue, with contact rates scaled by that factor."""
        b, q = self.linearised()
        return np.linalg.eigvals(b * np.reshape(contact_factor, (-1, 1, 1)) + q).real.max(axis=1)

    def value(self, key: str, given: Any) -> Floats:
        """By run: a key's draw if it is uncertain, its value if it is a number, and else ones."""
        return self.draws.get(key, np.full(len(self.per_day), given if isinstance(given, float | int) else 1.0))

    def recovered(self) -> int | None:
        """The living compartment that most of the infected leave for; None if they never leave."""
        q = self.progression()[0]
        inside = np.flatnonzero(self.infected)
        # The small rate keeps the system solvable where some never leave.
        days = np.linalg.inv(1e-9 * np.eye(len(inside)) - q[np.ix_(inside, inside)])
        chance = days[np.searchsorted(inside, self.seed_into)] @ q[inside] * (self.alive & ~self.infected)
        chance = np.bincount([self.compartments.index(name) for name in self.compartments], chance)
        return int(chance.argmax()) if chance.max() > 0 else None


def _closure(start: Flags, source: NDArray[np.intp], target: NDArray[np.intp]) -> Flags:
    reached = start.copy()
    for _ in start:
        reached[target[reached[source]]] = True
    return reached
