"""Searches a table for its summary rows, one level of grouping at a time."""

from collections.abc import Mapping

import numpy as np

from optfpr.reading.summaries.averages import find_averages
from optfpr.reading.summaries.candidates import Candidates, Finding
from optfpr.reading.summaries.totals import find_totals


def summary_rows(names: np.ndarray | None, columns: Mapping[str, np.ndarray]) -> dict[int, Finding]:
    """Return the summary rows by position. Each pass takes out one level, so that a total of subtotals is found too."""
    if "demand" not in columns:
        return {}
    skipped: dict[int, Finding] = {}
    findings: dict[int, Finding] = {}  # of the latest pass; the doubts of earlier ones are raised again or dropped
    remaining = np.arange(len(columns["demand"]))
    while len(remaining) > 1:
        with np.errstate(all="ignore"):
            by_row = _one_level(Candidates(names, columns, remaining, list(skipped)))
        findings = {int(remaining[row]): finding for row, finding in by_row.items()}
        certain_rows = [row for row, finding in by_row.items() if finding.certain]
        if not certain_rows:
            break
        if len(certain_rows) == len(remaining):  # no table is all summaries
            return {}
        skipped |= {position: finding for position, finding in findings.items() if finding.certain}
        remaining = np.delete(remaining, certain_rows)
    return skipped | findings


def _one_level(candidates: Candidates) -> dict[int, Finding]:
    """Return the findings by row, of the searches up to the first one that is certain of any."""
    found: dict[int, Finding] = {}
    for search in (find_totals, find_averages, _find_by_name):
        for row, finding in search(candidates):
            if row not in found or finding.certain:
                found[row] = finding
        if any(finding.certain for finding in found.values()):
            break
    return found


def _find_by_name(candidates: Candidates) -> list[tuple[int, Finding]]:
    """Return the rows whose name announces a summary, though their numbers are no block's sums or means."""
    others = np.delete(np.arange(candidates.count), list(candidates.announced))
    found = []
    for row, kind in candidates.announced.items():
        assert candidates.names is not None
        is_one_word = len(candidates.names[row].split()) == 1
        lacks_required = bool(candidates.lacks_required[row])
        if kind == "certain":
            found.append((row, Finding("totals", certain=True)))
        elif kind == "other":
            if is_one_word and len(others) > 1 and _holds_order_statistics(candidates, row, others):
                found.append((row, Finding("a summary", certain=True)))
        elif is_one_word or lacks_required:
            certain = lacks_required and (is_one_word or row == candidates.count - 1)
            found.append((row, Finding("averages" if kind == "mean" else "totals", certain)))
    return found


def _holds_order_statistics(candidates: Candidates, row: int, others: np.ndarray) -> bool:
    """Return whether a row holds the least values of the other rows, or the greatest, or the medians."""
    filled = [column for column in candidates.columns if column[row] > 0 and np.isfinite(column[others]).any()]
    for statistic in (np.nanmin, np.nanmax, np.nanmedian):
        if all(np.isclose(column[row], statistic(column[others])) for column in filled):
            return True
    return False
