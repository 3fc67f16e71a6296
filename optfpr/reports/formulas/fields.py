"""Writes a derivation as the fields of a JSON document."""

from typing import Any

import sympy

from optfpr.reports.formulas.printers import PythonNotation
from optfpr.reports.formulas.sections import derivation_notes
from optfpr.studies.derivation.comparison import FormulaComparison
from optfpr.studies.derivation.derive import COEFFICIENTS, Derivation
from optfpr.studies.derivation.notation import Q


def derivation_fields(derivation: Derivation, comparison: FormulaComparison | None) -> dict[str, Any]:
    """Return the derivation with every formula as Python arithmetic in the column names, decisions, `n` and `T`."""

    def as_python(value: Any) -> Any:
        """Write out a formula, or each formula in a dict, without abbreviations. Other values stay as they are."""
        if isinstance(value, dict):
            return {key: as_python(part) for key, part in value.items()}
        if not isinstance(value, sympy.Basic):
            return value
        without_lot = value.xreplace({Q: derivation.lot_size})
        return PythonNotation().doprint(derivation.in_columns(without_lot))

    totals = dict.fromkeys((*COEFFICIENTS, "cycle_time"))
    if derivation.scales:
        totals |= {name: as_python(derivation.total(name)) for name in COEFFICIENTS}
        totals["cycle_time"] = f"(({totals['z2']})/({totals['z3']}))**0.5"
    open_decisions = dict.fromkeys(name.name for name in derivation.open_decisions)
    conditions = [f"{as_python(smaller)} <= {as_python(larger)}" for smaller, larger in derivation.conditions]
    fields = {
        **totals,
        "cost": as_python(derivation.cost),
        "n": int(derivation.shipment_count) if derivation.shipment_count.is_number else None,
        "decisions": {**open_decisions, **derivation.setting},
        "lot_size": as_python(derivation.lot_size),
        "lot_equation": as_python(derivation.lot_equation),
        "phases": [as_python(phase) for phase in derivation.phases],
        "shipments": [as_python(series) for series in derivation.shipments],
        "areas": as_python(derivation.areas),
        "costs": dict.fromkeys(COEFFICIENTS) | as_python(derivation.costs),
        "conditions": conditions,
        "notes": derivation_notes(derivation, comparison),
    }
    if comparison is not None:
        fields["same"] = comparison.same
        fields["shipments_tried"] = sorted(comparison.counts) or None
        fields["difference"] = as_python(comparison.difference)
        fields["wrong_units"] = [{"term": as_python(term), "units": units} for term, units in comparison.wrong_units]
    return fields
