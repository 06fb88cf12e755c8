"""Counting hops bond by bond, and reading net currents off the counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import hot, inline
from .bonds import BIASED_RING, COMPLETE, Bonds
from .rng import U64

OUTSIDE = -1  # in place of a site, for arrivals and exits

# Which hops the uniformised kernel counts. Asking first pays only if the answer is seldom yes.
NO_BONDS, MARKED_BONDS, ALL_BONDS = range(3)
_MARKS = 4096
_SHARED_POOLS = 16  # several, since counts at one address would have to wait for each other

Integers = NDArray[np.int64]
Pairs = Sequence[tuple[int, int]]


class Meter(NamedTuple):
    """A block's hops bond by bond, and how the chosen currents are made up of them.

    Only the counts of chosen bonds are complete, and only they are ever set to zero.
    """

    counting: int
    hops: NDArray[np.uint32]  # by the bond's number
    terms: Integers  # rows of (current, bond, sign)
    marked: NDArray[np.bool_]  # by the last bits of a bond's number: whether a chosen one has them
    pool: NDArray[np.uint32]  # on a complete graph: for each site, whom it shares its counts with
    pools: int


def new_meter(bonds: Bonds, pairs: Pairs) -> Meter:
    """A meter for the net current from the first site of each pair to the second."""
    sites, empty = bonds.out_weight.size, np.zeros(0, np.uint32)
    meter = Meter(NO_BONDS, empty, np.zeros((0, 3), np.int64), np.zeros(_MARKS, np.bool_), empty, 0)
    if not pairs:
        return meter
    size = 2 * sites if bonds.kind == BIASED_RING else bonds.choices
    if bonds.kind == COMPLETE:
        chosen = np.unique(pairs)
        pool, pools = np.arange(sites, dtype=np.uint32) % _SHARED_POOLS, _SHARED_POOLS + chosen.size
        pool[chosen] = np.arange(_SHARED_POOLS, pools)
        meter, size = meter._replace(pool=pool, pools=pools), pools**2
    terms = [
        (current, bond, sign)
        for current, (one, other) in enumerate(pairs)
        for source, target, sign in ((one, other, 1), (other, one, -1))
        for bond in _numbers(bonds, meter, source % sites, target % sites)  # OUTSIDE comes last
    ]
    meter.marked[[bond % _MARKS for _, bond, _ in terms]] = True
    few = bonds.kind != COMPLETE and meter.marked[:size].mean() < 0.01
    return meter._replace(
        counting=MARKED_BONDS if few else ALL_BONDS,
        hops=np.zeros(size, np.uint32),
        terms=np.array(terms, np.int64),
    )


def _numbers(bonds: Bonds, meter: Meter, source: int, target: int) -> list[int]:
    """The bonds from one site to another. A ring of two sites has two."""
    sites = bonds.out_weight.size
    if bonds.kind <= BIASED_RING:
        rightward = [2 * source] if target == (source + 1) % sites else []
        return rightward + ([2 * target + 1] if source == (target + 1) % sites else [])
    if bonds.kind == COMPLETE:
        return [pooled_number(meter, source, target)]
    leaving = np.arange(bonds.first[source], bonds.first[source + 1])
    return leaving[bonds.ends[2 * leaving + 1] == target].tolist()


@inline
def pooled_number(meter: Meter, source: int, target: int) -> int:
    """Where a hop on the complete graph is counted. A chosen bond has its own place."""
    return int(meter.pool[source]) * meter.pools + int(meter.pool[target])


@inline
def is_marked(meter: Meter, bond: int) -> bool:
    """True of every chosen bond, and of few others."""
    return meter.marked[bond & U64(_MARKS - 1)]


@hot
def read(meter: Meter, at_start: Integers, out: Integers) -> None:
    """Put the currents in `out`, given those at the block's start."""
    for current in range(out.size):
        out[current] = at_start[current]
    for term in range(meter.terms.shape[0]):
        out[meter.terms[term, 0]] += meter.terms[term, 2] * meter.hops[meter.terms[term, 1]]
