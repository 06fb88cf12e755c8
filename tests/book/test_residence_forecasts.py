"""The forecasts for figure 12's middle, scored on made-up runs whose true rates are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis import residence_forecasts
from studies import residence

STORED = pd.read_csv(residence_forecasts.FORECASTS, index_col="count")


def runs_that_follow(theory):
    """The study's pieces, each going straight to its stop with exponential stays."""
    rng, pieces = np.random.default_rng(1), pd.DataFrame(residence.STUDY.pieces)
    time, kind = np.full((2, len(pieces), 76), np.nan)
    for piece, (start, stop, _) in pieces.iterrows():
        step = np.sign(stop - start)
        rates = STORED[theory].reindex(range(start, stop, step), fill_value=1)
        time[piece, : rates.size] = rng.exponential(1 / rates).cumsum()
        kind[piece, : rates.size] = step
    events = {"time": time, "kind": kind, "site": 0 * kind}
    return xr.Dataset(
        {name: (("piece", "event"), values) for name, values in events.items()},
        {name: ("piece", values) for name, values in pieces.items()},
    )


def test_the_true_theory_stands_and_wrong_ones_fall():
    """Three standard errors in three ranges: a false alarm for one seed in 120."""
    scores = residence_forecasts.score(runs_that_follow("history"))
    assert scores["stands"]["history"] and scores["helps"]["Langer's kappa"]
    assert not scores["stands"][["paper", "well to well", "Langer's kappa"]].any()
    scores = residence_forecasts.score(runs_that_follow("paper"))
    assert scores.index[scores["stands"]].tolist() == ["paper"]
    assert not scores["helps"]["well to well"]


def test_the_runs_that_were_seen_do_not_count_and_the_others_must_all_be_there():
    runs = runs_that_follow("history")
    seen = runs["run"].isin([98, 99])
    spoilt = runs.assign(time=runs["time"].where(~seen, 100 * runs["time"]))
    assert residence_forecasts.score(spoilt).equals(residence_forecasts.score(runs))
    with pytest.raises(ValueError, match="all 196 new runs, but got 195"):
        residence_forecasts.score(runs.isel(piece=slice(1, None)))


@pytest.mark.slow
def test_the_registered_forecasts_are_those_of_the_present_theories():
    pd.testing.assert_frame_equal(residence_forecasts.forecast_table(), STORED, rtol=2e-3, atol=0)
