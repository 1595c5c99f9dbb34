"""Where first cases came from."""

from collections import Counter

import numpy as np
import pytest

from aerodemic.stats import _pathways, source_shares


@pytest.mark.parametrize("seed", range(5))
def test_shares_are_those_of_counting_run_by_run(seed, monkeypatch):
    monkeypatch.setattr(_pathways, "_VALUES_AT_ONCE", 100)
    rng = np.random.default_rng(seed)
    days = np.where(rng.random((40, 12)) < 0.3, np.nan, rng.integers(4, size=(40, 12)))
    source, label = rng.integers(-1, 12, (40, 12)), rng.integers(5, size=12)
    members = [rng.choice(12, size, replace=False) for size in (1, 0, 5, 12, 1)]
    expected = Counter()
    for place, cities in enumerate(members):
        reached = np.flatnonzero(np.isfinite(days[:, cities]).any(axis=1))
        for run in reached:
            first = cities[days[run, cities] == np.nanmin(days[run, cities])]
            for came_from in source[run, first][source[run, first] >= 0]:
                expected[place, label[came_from]] += 1 / len(first) / len(reached)
    place, came_from, share = source_shares(days, source, members, label)
    assert dict(zip(zip(place, came_from, strict=True), share, strict=True)) == pytest.approx(expected)
    assert ((np.diff(place) > 0) | (np.diff(share) <= 0)).all()
