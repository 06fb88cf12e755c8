"""Writing a model into a result as plain numbers and text, and reading it back."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from .._version import versions
from ..model import rate_catalogue, rates
from ..model.evaluate import Rate, describe, site_rates, unchecked
from ..model.formula import is_ready_made
from ..model.lattices import Lattice, Network, Ring, is_open

_RATE_MODULES = (rates, rate_catalogue)
_BOND = ("bond_source", "bond_target", "bond_weight")


def attributes(rate: Rate | Sequence[Rate], lattice: Lattice, seed: int) -> dict[str, Any]:
    """What every simulated result says about itself."""
    return {"rate": describe(rate), "lattice": repr(lattice), "seed": seed, **versions()}


def store_model(
    run: xr.Dataset, rate: Rate | Sequence[Rate], lattice: Lattice, site_dim: str
) -> None:
    """Add what `stored_lattice`, `stored_rate` and `require_same_rate` need, beside the origins."""
    spec: dict[str, Any] = {"sites": lattice.sites}
    variables: dict[str, Any] = {}
    if isinstance(lattice, Ring):
        spec |= {"lattice": "ring", "right": lattice.right, "left": lattice.left}
    elif lattice._matrix is None:
        spec |= {"lattice": "complete", "weight": lattice._weight}
    else:
        spec["lattice"] = "network"
        bonds = lattice._matrix.tocoo()
        dim = "network_bond" if "bond" in run.dims else "bond"  # the currents have first call
        for name, column in zip(_BOND, (bonds.row, bonds.col, bonds.data), strict=True):
            variables[name] = (dim, column.copy())
    if is_open(lattice):
        spec["open"] = True
        variables["restart_arrivals"] = (site_dim, lattice.arrivals)
        variables["restart_exits"] = (site_dim, lattice.exits)
    if is_ready_made(rate):
        spec["rate"] = [type(rate).__name__, _parameters(rate)]
    run.attrs["model"] = json.dumps(spec, default=lambda array: array.tolist())
    functions, function_of = site_rates(rate, lattice.sites)
    probes = _probes(int(run["restart_occupancy"].values.max()), len(functions))
    variables["restart_rate"] = (("restart_function", "restart_n"), _values(functions, probes))
    variables["restart_n"] = ("restart_n", probes)
    if len(functions) > 1:
        variables["restart_function_of"] = (site_dim, function_of)
    run.update(variables)


def stored_lattice(run: xr.Dataset) -> Lattice:
    """The lattice of a stored run."""
    spec = json.loads(run.attrs["model"])
    if spec["lattice"] == "ring":
        return Ring(spec["sites"], right=spec["right"], left=spec["left"])
    if spec["lattice"] == "complete":
        return Network.complete(spec["sites"], weight=spec["weight"])
    names = (*_BOND, "restart_arrivals", "restart_exits") if spec.get("open") else _BOND
    if missing := [name for name in names if name not in run]:
        raise ValueError(f"this run cannot be resumed, as it lacks {missing[0]!r}")
    source, target, weight, *boundary = (run[name].values for name in names)
    weights = sparse.coo_array((weight, (source, target)), shape=(spec["sites"],) * 2)
    arrivals, exits = boundary or (None, None)
    network = Network(weights, arrivals=arrivals, exits=exits)
    if "node" in run.coords:
        network._nodes = tuple(run["node"].values.tolist())
    return network


def stored_rate(run: xr.Dataset) -> Rate:
    """The rate of a stored run, if it is one of zrplib's own."""
    name, parameters = json.loads(run.attrs["model"]).get("rate", ("", {}))
    make = _ready_made(name)
    if make is None:
        raise ValueError(
            f"this run used a custom rate ({run.attrs['rate']}), and files hold no code: "
            "pass the same function again as rate="
        )
    rate: Rate = make(**parameters)
    return rate


def require_same_rate(run: xr.Dataset, rate: Rate | Sequence[Rate]) -> None:
    """Compare each site's rate with the values that the run stored."""
    probes, before = run["restart_n"].values, run["restart_rate"].values
    old = run["restart_function_of"].values if "restart_function_of" in run else 0
    sites = json.loads(run.attrs["model"])["sites"]
    old = np.broadcast_to(old, sites)
    functions, function_of = site_rates(rate, sites)
    now = _values(functions, probes)
    pairs = old.astype(np.int64) * len(functions) + function_of
    for site in np.unique(pairs, return_index=True)[1]:
        was, is_now = before[old[site]], now[function_of[site]]
        differ = np.flatnonzero(~np.isclose(was, is_now, rtol=1e-12, atol=0, equal_nan=True))
        if differ.size:
            k = differ[0]
            raise ValueError(
                f"rate is not the one that this run used: on site {site}, u({probes[k]}) "
                f"was {was[k]} and is now {is_now[k]}"
            )


def _ready_made(name: str) -> Any:
    """The rate class of this name. A file can name nothing else."""
    for module in _RATE_MODULES:
        found = getattr(module, name, None)
        if isinstance(found, type) and found.__module__ == module.__name__:
            return found
    return None


def _parameters(rate: Any) -> dict[str, Any]:
    return {
        field.name: getattr(rate, field.name) for field in dataclasses.fields(rate) if field.init
    }


def _probes(top: int, functions: int) -> NDArray[np.int64]:
    """Occupancies at which to keep the rate: every small one, then a sample, to well past `top`."""
    end, dense = 2 * top + 63, max(64, 4096 // functions)
    sample = np.geomspace(1, end, dense // 4).round().astype(np.int64)
    return np.union1d(np.arange(1, min(end, dense)), sample)


def _values(functions: list[Rate], probes: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.array([unchecked(function, probes) for function in functions])
