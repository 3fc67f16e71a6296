"""Summaries of a campaign's rows. A run's time is building plus solving."""

import numpy as np
import pandas as pd

from optfpr.studies.bench.verdict import FLAGGED

SHIFT = 1.0  # seconds; keeps very quick runs from dominating the geometric mean
FINEST = 1e-3  # seconds; the clock is not trusted below this


def attempted(results: pd.DataFrame) -> pd.DataFrame:
    """The runs that a method can take at all, with `seconds`: NaN unless solved."""
    runs = results[results["verdict"] != "unsupported"]
    seconds = (runs["build_seconds"] + runs["solve_seconds"]).clip(lower=FINEST)
    return runs.assign(seconds=seconds.where(runs["verdict"] == "solved"))


def shifted_geometric_mean(seconds: pd.Series) -> float:
    return float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each method. An unsolved run counts at the time limit."""
    runs, rows = attempted(results), []
    for method, every in results.groupby("method"):
        own = runs[runs["method"] == method]
        solved = int(own["seconds"].notna().sum())
        rows.append(
            {
                "method": method,
                "runs": len(own),
                "solved": solved,
                "success_rate": solved / len(own) if len(own) else np.nan,
                "shifted_geomean": shifted_geometric_mean(own["seconds"].fillna(own["time_limit"])),
                "flagged": int(own["verdict"].isin(FLAGGED).sum()),
                "unsupported": len(every) - len(own),
            }
        )
    return pd.DataFrame(rows)


def performance_ratios(results: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's ratios: by instance and method, the time over the best time; infinite if not solved."""
    times = attempted(results).groupby(["instance", "options", "time_limit", "method"])["seconds"].last().unstack()
    return times.div(times.min(axis=1), axis=0).fillna(np.inf)
