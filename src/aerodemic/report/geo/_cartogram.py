"""Population cartograms by Gastner and Newman's diffusion method (PNAS 101, 7499, 2004).

Population diffuses until it is level, and the borders drift with the flow. The cosine transform solves the
diffusion exactly, so only the drift needs time steps. The grid smooths small regions, so the whole is repeated on its
own result until the areas are right.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from aerodemic._errors import InputError
from aerodemic.network import Network
from aerodemic.report.geo._outlines import Shapes, area, divisions_of, outlines, regions_of
from aerodemic.report.geo._projection import Points

SMALLEST_CHECKED_SHARE = 0.005
TOLERANCE = 0.03
MOST_PASSES = 20
GRID_CELLS = 512
# Sea around the land, as a share of its extent, so that the walls of the box do not flatten the coasts.
MARGIN = 0.15
# Nearly empty regions stop shrinking here, which keeps them visible and the flow finite.
LOWEST_DENSITY = 0.02
LONGEST_EDGE_CELLS = 1.5
TIME_STEPS = 20


def cartogram(network: Network, by: str = "country") -> Shapes:
    """`outlines(by)`, redrawn so that each region's area follows the people that the network has there.

    Regions where the network has nobody keep about their size. Divisions are their states' cartogram, merged.

    Args:
        network: Its cities give the populations.
        by: "country", "state" or "division".

    Returns:
        Each region's rings, as from `outlines`.

    Example:
        >>> import aerodemic as ad
        >>> "Texas" in ad.maps.cartogram(ad.Network.world(), "state")
        True
    """
    level = "state" if by == "division" else by
    people = populations(network, level)
    if not people:
        raise InputError(f"A cartogram by {by} needs cities with a known {level}. Add a {level} column to the cities.")
    shapes = _cached(level, tuple(people.items()))
    if by == "division":
        return divisions_of(shapes)
    return {region: [ring.copy() for ring in rings] for region, rings in shapes.items()}


def populations(network: Network, by: str) -> dict[str, float]:
    """The people that the network has in each inhabited region of `outlines(by)`."""
    groups, regions = network.groups(by), regions_of(network, by)
    totals = dict(zip(groups.ids, np.bincount(groups.of_city + 1, network.population)[1:].tolist(), strict=True))
    return {region: totals[key] for key, region in regions.items() if totals[key] > 0}


def area_error(shapes: Shapes, people: Mapping[str, float]) -> float:
    """The largest relative gap between share of area and share of people, among regions with 0.5% of the people."""
    regions = [region for region in people if region in shapes]
    areas, wanted = np.array([[area(shapes[region]), people[region]] for region in regions]).T
    areas, wanted = areas / areas.sum(), wanted / wanted.sum()
    return float(np.abs(areas / wanted - 1)[wanted >= SMALLEST_CHECKED_SHARE].max(initial=0))


def equalise(shapes: Shapes, people: Mapping[str, float]) -> Shapes:
    """Warp the plane until the regions named in `people` are equally dense. Shared borders stay shared."""
    points = np.vstack([ring for rings in shapes.values() for ring in rings])
    sizes = np.array([len(ring) for rings in shapes.values() for ring in rings])
    owner = np.repeat(np.arange(len(shapes)), [len(rings) for rings in shapes.values()])
    count = np.array([people.get(region, 0.0) for region in shapes])
    inhabited, checked = count > 0, count >= SMALLEST_CHECKED_SHARE * count.sum()

    areas = _areas(points, sizes, owner)
    wanted = np.where(
        inhabited, np.maximum(count * areas[inhabited].sum() / count.sum(), LOWEST_DENSITY * areas), areas
    )
    wanted[checked] = count[checked] * areas[inhabited].sum() / count.sum()
    for _ in range(MOST_PASSES):
        gap = (areas[checked] / areas[inhabited].sum()) / (count[checked] / count.sum()) - 1
        if np.abs(gap).max(initial=0) < TOLERANCE:
            break
        extent = np.ptp(points, axis=0)
        cell = extent.max() * (1 + 2 * MARGIN) / GRID_CELLS
        shape = [scipy.fft.next_fast_len(int(side), real=True) for side in (extent + 2 * MARGIN * extent.max()) / cell]
        corner = points.min(axis=0) + extent / 2 - np.array(shape) * cell / 2
        points, sizes = _subdivide((points - corner) / cell, sizes)
        # A region squeezed to nothing, or inside out, is left to its surroundings.
        density = np.divide(wanted, areas, out=np.ones_like(areas), where=areas > 0)
        points = _drift(points, _rasterise(points, sizes, density[owner], shape)) * cell + corner
        areas = _areas(points, sizes, owner)

    result: Shapes = {region: [] for region in shapes}
    regions = list(shapes)
    for position, ring in zip(owner, np.split(points, sizes.cumsum()[:-1]), strict=True):
        result[regions[position]].append(ring)
    return result


@lru_cache(maxsize=4)
def _cached(level: str, people: tuple[tuple[str, float], ...]) -> Shapes:
    return equalise(outlines(level), dict(people))


def _following(points: Points, sizes: NDArray[np.intp]) -> Points:
    """The next point along each point's ring."""
    after = np.arange(1, len(points) + 1)
    after[sizes.cumsum() - 1] -= sizes
    return points[after]


def _areas(points: Points, sizes: NDArray[np.intp], owner: NDArray[np.intp]) -> Points:
    after = _following(points, sizes)
    trapezoids = (points[:, 0] + after[:, 0]) * (after[:, 1] - points[:, 1]) / 2
    return np.bincount(np.repeat(owner, sizes), trapezoids).astype(float)


def _subdivide(points: Points, sizes: NDArray[np.intp]) -> tuple[Points, NDArray[np.intp]]:
    """Split long edges so that they can bend. The arithmetic is the same from either end, so borders stay shared."""
    after = _following(points, sizes)
    parts = np.maximum(np.ceil(np.hypot(*(after - points).T) / LONGEST_EDGE_CELLS), 1).astype(np.intp)
    edge = np.repeat(np.arange(len(points)), parts)
    n, k = parts[edge, None], (np.arange(len(edge)) - (parts.cumsum() - parts)[edge])[:, None]
    between = np.where(k == 0, points[edge], (points[edge] * (n - k) + after[edge] * k) / n)
    return between, np.add.reduceat(parts, sizes.cumsum() - sizes)


def _rasterise(points: Points, sizes: NDArray[np.intp], density: Points, shape: list[int]) -> NDArray[np.float32]:
    """Each ring's density on a grid whose sea is 1. Regions smaller than a cell keep their whole mass.

    Crossing an edge from left to right changes the density by a step; summing the steps along each row fills the rings.
    """
    after = _following(points, sizes)
    jump = np.repeat(density - 1, sizes)
    low, high = np.minimum(points[:, 1], after[:, 1]), np.maximum(points[:, 1], after[:, 1])
    slope = (after[:, 0] - points[:, 0]) / np.where(high > low, after[:, 1] - points[:, 1], 1)
    steps = np.zeros(shape[0] * shape[1])
    for offset in range(int(LONGEST_EDGE_CELLS) + 2):
        row = np.floor(low) + offset
        bottom, top = np.clip(row, low, high), np.clip(row + 1, low, high)
        x = points[:, 0] + slope * ((bottom + top) / 2 - points[:, 1])
        weight = jump * (top - bottom) * np.sign(points[:, 1] - after[:, 1])
        cell = (np.floor(x) * shape[1] + row).astype(np.intp)
        steps += np.bincount(cell, weight * (1 - x % 1), len(steps))
        steps += np.bincount(cell + shape[1], weight * (x % 1), len(steps))
    return np.maximum(1 + steps.reshape(shape).cumsum(axis=0), LOWEST_DENSITY / 2).astype(np.float32)


def _drift(points: Points, density: NDArray[np.float32]) -> Points:
    """Carry points with the diffusion, by the midpoint rule in log time, in which their speed is nearly even."""
    spectrum = scipy.fft.dctn(density, norm="ortho")
    waves = [(np.pi * np.arange(side) / side) ** 2 for side in density.shape]

    def velocity(at: Points, time: float) -> Points:
        # Short waves die early, so late times need only a coarse grid: its cells stay well under the blur's width.
        kept = [
            min(side, scipy.fft.next_fast_len(int(3 * side / np.sqrt(time)) + 16, real=True)) for side in density.shape
        ]
        decay = np.outer(*(np.exp(-time * wave[:n]) for wave, n in zip(waves, kept, strict=True)))
        smoothed = scipy.fft.idctn(spectrum[: kept[0], : kept[1]] * decay.astype(np.float32), norm="ortho")
        zoom = np.array(kept) / density.shape
        slopes = np.gradient(np.log(np.maximum(smoothed, 1e-6)))
        return -time * zoom * _interpolate(slopes[0] + 1j * slopes[1], at * zoom - 0.5)

    # Crowded specks burst outwards faster than a step can follow unless they are smoothed first.
    first = 0.15 * np.sqrt(density.max())
    edges = np.linspace(np.log(first), np.log(max(density.shape) ** 2 / 4), TIME_STEPS + 1)
    step = edges[1] - edges[0]
    for start in edges[:-1]:
        halfway = points + step / 2 * velocity(points, np.exp(start))
        points = points + step * velocity(halfway, np.exp(start + step / 2))
    return points


def _interpolate(field: NDArray[np.complex64], at: Points) -> Points:
    """Bilinear values of a field of (x + iy) vectors, as (x, y) rows."""
    rows, columns = field.shape
    x, y = np.clip(at[:, 0], 0, rows - 1.001), np.clip(at[:, 1], 0, columns - 1.001)
    i, j = x.astype(np.intp), y.astype(np.intp)
    u, v = (x - i).astype(np.float32), (y - j).astype(np.float32)
    flat, cell = field.ravel(), i * columns + j
    near = flat[cell] * (1 - v) + flat[cell + 1] * v
    far = flat[cell + columns] * (1 - v) + flat[cell + columns + 1] * v
    value = near * (1 - u) + far * u
    return np.column_stack([value.real, value.imag])
