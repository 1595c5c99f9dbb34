"""Which of the infected share a row of the product over journeys.

Each compartment has its own, except on coarse long trips. There the stages of one, such as those of the latent period,
travel together. Those who land are then in the stages that the whole run's travellers are in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine.simd import Array, add_to, f32, get, kernel, lanes, put
from aerodemic.engine.stages.return_trips._tables import Pools
from aerodemic.plan import Plan, classes, leaps


class Sending(NamedTuple):
    row: Array  # (stay, ill) that of the first compartment with which it travels
    used: Array  # (stay, row) whether any does so in it
    share: Array  # (ill, lane) of its row on long trips, today
    total: Array  # (row, lane) room to add them up


def sending_of(plan: Plan) -> Sending:
    layout = plan.layout
    is_ill = layout.rates.infected
    own = np.arange(is_ill.sum())
    row = np.tile(own, (len(plan.journeys.stay_days), 1))
    if plan.shared(leaps):
        # Screening goes by a compartment's name, and isolation by its track.
        kind, _ = classes(layout.reported_as[is_ill], layout.tracks.block[is_ill])
        row[: plan.journeys.long_stays] = (kind[:, None] == kind).argmax(axis=1)
    return Sending(row, row == own, lanes(own.shape, np.float32, 1), lanes(own.shape, np.float32))


@kernel
def join_stages(pools: Pools, sending: Sending, _: int) -> None:
    """Adds those who are ready for long trips, and are not followed, to their row."""
    listed = pools.listed
    rows = sending.row[0]
    for ill in range(len(rows)):
        people = f32(0)
        for at in range(1, 1 + listed[0]):
            ready = get(pools.ready, ill, 1, listed[at])
            people += ready
            if rows[ill] < ill:
                add_to(pools.ready, rows[ill], 1, listed[at], ready)
        put(sending.share, ill, people)
        put(sending.total, ill, f32(1e-30))
        add_to(sending.total, rows[ill], people)
    for ill in range(len(rows)):
        put(sending.share, ill, get(sending.share, ill) / get(sending.total, rows[ill]))
