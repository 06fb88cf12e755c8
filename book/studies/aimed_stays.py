"""The middle of figure 12: single stays at the counts that the relaxing runs seldom visit.

They are made as in `cheap_stays`. With the runs of `residence`, every count has `EVENTS` events.
"""

from studies import cheap_stays
from studies.framework import Study

EVENTS = 30
STAYS_IN_A_PIECE = 4
# The events that the relaxing runs give at each count where they give too few.
ALREADY = dict.fromkeys([155, *range(172, 216)], 2)
ALREADY |= {155: 0, 199: 0, 200: 8, 201: 12, 202: 13, 203: 11, 204: 5, 205: 4, 206: 3}


def _pieces() -> list[dict[str, int]]:
    """Round after round over the counts, so that an interrupted study covers them evenly."""
    return [
        {"count": count, "first": first, "stays": min(STAYS_IN_A_PIECE, EVENTS - have - first)}
        for first in range(0, EVENTS, STAYS_IN_A_PIECE)
        for count, have in ALREADY.items()
        if have + first < EVENTS
    ]


STUDY = Study(
    name="aimed_stays",
    compute=cheap_stays.compute,
    seed=13,
    parameters=cheap_stays.STUDY.parameters,
    pieces=_pieces(),
    replay={"stays": 1},
)
