"""Figure 12: every switching event as a ring relaxes from too many or too few condensates.

As in the paper, 100 runs from 275 condensates and 100 from 155 go all the way to 199. This is by
far the dearest study, and nearly all of its cost lies in the last few counts.
"""

import numpy as np
import xarray as xr

import zrplib as zrp
from studies.framework import Study

RUNS = 100
STARTS = (275, 155)
LAST_COUNT = 199
NEVER = 1e12  # about a million times the longest mean stay, so only the count ends a run


def compute(
    *,
    seed: int,
    v0: float,
    lam: float,
    phi: float,
    density: int,
    sites: int,
    start: int,
    stop: int,
    run: int,
) -> xr.Dataset:
    """The `time`, `site` and `kind` of each event of one run, from `start` condensates to `stop`.

    `run` only tells the pieces apart, and so gives each its own seed.
    """
    rate = zrp.Saturating(v0=v0, lam=lam, phi=phi)
    events = zrp.switching_events(
        zrp.GrandCanonical(rate, density=density),
        zrp.Ring(sites),
        zrp.starts.steady_state(rate, sites, density * sites, condensates=start),
        NEVER,
        stop_at_count=stop,
        seed=seed,
        progress=False,
    )
    if events["censored"]:
        raise RuntimeError(f"run {run} from {start} condensates never came to {stop}")
    return events[["time", "site", "kind", "hops"]].reset_coords()


def as_events(data: xr.Dataset) -> xr.Dataset:
    """Stored runs in the form that `zrplib.switching_events` gives, with one replica for each."""
    happened = data["time"].notnull().values
    count = data["start"] + data["kind"].cumsum("event")
    return xr.Dataset(
        {
            "time": ("event", data["time"].values[happened]),
            "site": ("event", data["site"].values[happened].astype(int)),
            "kind": ("event", data["kind"].values[happened].astype(int)),
            "count": ("event", count.values[happened].astype(int)),
            "run": ("event", np.nonzero(happened)[0]),
            "duration": ("replica", data["time"].max("event").values),
            "initial_count": ("replica", data["start"].values),
        },
        coords={"replica": np.arange(data.sizes["piece"])},
    )


def measured_rates(data: xr.Dataset, *, start: int | None = None) -> xr.Dataset:
    """`zrplib.observables.residence_times` of the runs from `start`, or of all runs.

    Each run's first stay is left out. At its start no site is yet past `n_peak` on its way to the
    other well, which is not how a relaxing ring looks. From 275, where the stays are short, the
    next ten or so remember the start too.
    """
    if start is not None:
        data = data.isel(piece=data["start"].values == start)
    return zrp.observables.residence_times(as_events(data), drop_first=True)


STUDY = Study(
    name="residence",
    compute=compute,
    seed=12,
    parameters={"v0": 2.5, "lam": 0.06, "phi": 50.0, "density": 100, "sites": 500},
    pieces=[
        {"start": start, "stop": LAST_COUNT, "run": run} for run in range(RUNS) for start in STARTS
    ],
    replay={"stop": 255},
)
