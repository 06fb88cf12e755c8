"""A fed chain that fills from empty, for three masses of a condensate."""

import numpy as np
import xarray as xr

import zrplib as zrp
from studies.framework import Study

TIMES = np.geomspace(10, 1e5, 41)


def fed_chain(
    phi: float, feed: float = 0.36, sites: int = 20
) -> tuple[zrp.Saturating, zrp.Network]:
    """Rates and occupancies are in proportion to φ, so the arrivals are too."""
    rate = zrp.Saturating(v0=2.5, lam=2.8 / phi, phi=phi)
    return rate, zrp.Network.chain(sites, arrivals=(feed * phi, 0.14 * phi), exits=(1, 1))


def compute(*, seed: int, phi: float, run: int) -> xr.Dataset:
    """One run's `occupancy`, and the net number that have `crossed` a bond beyond the front."""
    rate, chain = fed_chain(phi)
    empty = [0] * chain.sites
    result = zrp.simulate(rate, chain, empty, TIMES, seed=seed, currents=[(14, 15)], progress=False)
    crossed = result["current"].isel(bond=0, drop=True)
    return result[["occupancy", "hops"]].drop_attrs().assign(crossed=crossed)


STUDY = Study(
    name="front",
    compute=compute,
    seed=51,
    parameters={},
    pieces=[{"phi": phi, "run": run} for phi in (12.5, 25.0, 50.0) for run in range(48)],
)
