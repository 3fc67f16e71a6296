"""Summaries of a campaign's rows. A run's time is building plus solving."""

import numpy as np
import pandas as pd

from optfpr.studies.bench.verdict import FLAGGED

SHIFT = 1.0  # seconds; keeps very quick runs from dominating the geometric mean
FINEST = 1e-3  # seconds; the clock is not trusted below this


def attempted(results: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that their method supports, with a column `seconds` that is NaN unless the run was solved."""
    runs = results[results["verdict"] != "unsupported"]
    seconds = (runs["build_seconds"] + runs["solve_seconds"]).clip(lower=FINEST)
    return runs.assign(seconds=seconds.where(runs["verdict"] == "solved"))


def shifted_geometric_mean(seconds: pd.Series) -> float:
    """Return (Π (t + SHIFT))^(1/k) − SHIFT for k times t."""
    return float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Return a table with one row for each method. In its mean time, an unsolved run counts at the time limit."""
    rows = []
    for method, all_runs in results.groupby("method"):
        runs = attempted(all_runs)
        solved = int(runs["seconds"].notna().sum())
        rows.append(
            {
                "method": method,
                "runs": len(runs),
                "solved": solved,
                "success_rate": solved / len(runs) if len(runs) else np.nan,
                "shifted_geomean": shifted_geometric_mean(runs["seconds"].fillna(runs["time_limit"])),
                "flagged": int(runs["verdict"].isin(FLAGGED).sum()),
                "unsupported": len(all_runs) - len(runs),
            }
        )
    return pd.DataFrame(rows)


def performance_ratios(results: pd.DataFrame) -> pd.DataFrame:
    """Return Dolan and Moré's ratios, with a row for each instance and a column for each method.

    A ratio is the method's time over the best time on that instance. It is infinite if the method did not solve it.
    """
    by_run = attempted(results).groupby(["instance", "options", "time_limit", "method"])
    seconds = by_run["seconds"].last().unstack()
    best_seconds = seconds.min(axis=1)
    return seconds.div(best_seconds, axis=0).fillna(np.inf)
