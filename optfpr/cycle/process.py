"""The built-in process, written as a variant would be. Equation numbers are those of Chiu et al."""

from optfpr.cycle.data import Data
from optfpr.cycle.parts import Phase, Value


def process(data: Data, lot: Value) -> list[Phase]:
    """Make the lot, scrap a share of its defective units, and rework the rest, of which some fail."""
    defective = data.named("defective_units", data["defect_rate"] * lot)  # Eq. 10
    scrapped = data["scrap_share"] * defective
    reworked = defective - scrapped
    failed = data["rework_failure"] * reworked
    return [
        Phase(
            "production",
            time=lot / data["production_rate"],  # Eq. 2
            good=lot - defective,
            defective=defective,
            cost=data["unit_cost"] * lot,
        ),
        Phase("scrap", time=0, defective=-scrapped, cost=data["scrap_cost"] * (scrapped + failed)),
        Phase(
            "rework",
            time=reworked / data["rework_rate"],  # Eq. 11
            good=reworked - failed,
            defective=-reworked,
            cost=data["rework_cost"] * reworked,
            holding=data["rework_holding_cost"],
        ),
    ]
