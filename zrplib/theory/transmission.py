r"""The transmission factor of `neighbours`, on any lattice whose sites all empty alike.

The equation of the growing mode can be read as a random walk. A walker leaves the switching site
along the bonds, and is absorbed on each other site at the rate :math:`s/D_i`. Then
:math:`s/wa` is the chance that it never comes back.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ..model.evaluate import Floats
from ..model.lattices import Lattice, Network, Ring, is_open, require_lattice
from .grand_canonical import GrandCanonical
from .neighbours import Saddle, even_points, ring_transmission, saddle

LONG_RING = 100  # a ring of this many sites is taken to be endless
_ARRANGEMENTS = 256
_PATCHES = 2 ** np.arange(5, 14)  # how many sites round the switching one may be needed
_TOLERANCE = 3e-3  # a patch is large enough if doubling it changes kappa by less than this share
_FEW_SITES = 128  # up to which a dense matrix is quicker to solve
_SLOWEST = 1e-7  # a mode with a smaller s/wa is taken not to grow


def common_weight(lattice: Lattice) -> float:
    """The w with which every site empties at the rate w u(n). Other lattices are refused."""
    require_lattice(lattice)
    leaving, entering = lattice.out_weight, lattice.inflow(np.ones(lattice.sites))
    weight = float(leaving[0])
    uneven = ~np.isclose(leaving, weight, rtol=1e-9, atol=0)
    unbalanced = ~np.isclose(leaving, entering, rtol=1e-9, atol=0)
    if is_open(lattice):
        fault = "is open"
    elif unbalanced.any():
        site = unbalanced.argmax()
        fault = f"has the weight {entering[site]:g} into site {site} but {leaving[site]:g} out"
    elif uneven.any():
        site = uneven.argmax()
        fault = f"has the weight {weight:g} out of site 0 but {leaving[site]:g} out of site {site}"
    elif weight == 0:
        fault = "has no bonds"
    elif (parts := _parts(lattice)) > 1:
        fault = f"falls into {parts} separate parts"
    else:
        return weight
    raise ValueError(
        "the theory of switching needs a closed, connected lattice with the same total weight "
        f"into and out of every site, but {lattice!r} {fault}. Count events with switching_events"
    )


def endless_drift(lattice: Lattice) -> float | None:
    """The drift of a ring so long that its length does not matter, and otherwise None."""
    if isinstance(lattice, Ring) and lattice.sites >= LONG_RING:
        return (lattice.right - lattice.left) / (lattice.right + lattice.left)
    return None


def transmission(state: GrandCanonical, lattice: Lattice) -> float:
    r"""The factor :math:`\kappa = \langle s \rangle / wa`, over sites and arrangements."""
    drift = endless_drift(lattice)
    if drift is not None:
        return ring_transmission(state, drift)
    network = Network(lattice.weights) if isinstance(lattice, Ring) else lattice
    top, weight = saddle(state), float(lattice.out_weight[0])
    size = _patch_size(top, network, weight)
    kappa = _mean_growth(top, network, weight, size, _ARRANGEMENTS)
    if kappa == 0:
        raise ValueError(
            f"{lattice!r} is too small for a site of {state!r} to switch: "
            "the other sites cannot supply the particles"
        )
    return kappa


def growth_factor(steps: sparse.csr_array, softness: Floats) -> float:
    """The mode's s/wa when site 0 is on the top, or 0 if no mode grows.

    `steps` holds the weights over w, and `softness` the a/D of sites 1, 2, ... A walker that steps
    off the matrix never returns.
    """
    returns = _chance_of_return(steps)
    excess = functools.cache(lambda factor: factor / (1 - returns(factor * softness)) - 1)
    return brentq(excess, _SLOWEST, 1.5, rtol=1e-4) if excess(_SLOWEST) < 0 else 0.0


def _chance_of_return(steps: sparse.csr_array) -> Callable[[Floats], float]:
    """To site 0, as a function of the rates at which the other sites absorb the walker."""
    if steps.shape[0] <= _FEW_SITES:
        full = steps.toarray()
        away, back, among = full[0, 1:], full[1:, 0], full[1:, 1:]
        return lambda absorption: away @ np.linalg.solve(np.diag(1 + absorption) - among, back)
    away, back = steps[[0], 1:].toarray()[0], steps[1:, [0]].toarray()[:, 0]
    walk = sparse.csc_array(sparse.eye_array(away.size) - steps[1:, 1:])

    def chance(absorption: Floats) -> float:
        walk.setdiag(1 + absorption)
        return float(away @ spsolve(walk, back, "MMD_AT_PLUS_A"))

    return chance


def _patch_size(top: Saddle, network: Network, weight: float) -> int:
    """Enough sites to hold the mode, judged on a few arrangements."""
    previous = np.inf
    for size in _PATCHES.tolist():
        if size >= network.sites:
            return network.sites
        kappa = _mean_growth(top, network, weight, size, 8)
        if abs(kappa - previous) < _TOLERANCE * kappa:
            return size // 2
        previous = kappa
    raise ValueError(f"on {network!r} a switch disturbs more than {size} sites, which is too many")


def _mean_growth(top: Saddle, network: Network, weight: float, size: int, count: int) -> float:
    """The mean s/wa over `count` arrangements, each round a different site."""
    # Unshifted, the first point would make every site a condensate, however scarce they are.
    points = (even_points(size, _ARRANGEMENTS) + np.sqrt(2) * np.arange(size)) % 1
    factors = []
    for point in points[:count]:
        steps = _patch(network, int(point[0] * network.sites), size) / weight
        factors.append(growth_factor(steps, top.arrangements(point[1:])))
    return float(np.mean(factors))


def _patch(network: Network, centre: int, size: int) -> sparse.csr_array:
    """The weights among the `size` sites nearest to `centre`, in order of distance from it."""
    bonds = network._matrix
    if bonds is None:
        return Network.complete(size, weight=network._weight).weights
    sites, seen = [centre], {centre}
    for site in sites:
        if len(sites) >= size:
            break
        targets = bonds.indices[bonds.indptr[site] : bonds.indptr[site + 1]].tolist()
        sites += [target for target in targets if target not in seen]
        seen.update(targets)
    return bonds[sites[:size]][:, sites[:size]]


def _parts(lattice: Lattice) -> int:
    if isinstance(lattice, Ring) or lattice._matrix is None:
        return 1
    return connected_components(lattice._matrix, return_labels=False)
