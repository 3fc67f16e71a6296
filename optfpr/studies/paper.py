"""Every version of the result in Chiu et al.'s five-product example, computed side by side."""

from dataclasses import dataclass

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.planning.solve import solve

# The result that the paper states, and the n that it is for.
REPORTED_CYCLE = 0.7238
REPORTED_COST = 1_975_584
SHIPMENTS = 3
EXPLANATION = (
    "Eq. (16) is not Eq. (14) expanded: its factor of T lacks h*lambda^2*x*(P1 + n)/(2*P1*P2*n) for each product, and "
    "it mixes units.",
    "Eqs. (19) and (26) also drop the term in h1, the holding cost during rework.",
    "No printed equation gives the reported figures. Eq. (16) does once E3 is multiplied by (1 - x) instead of "
    "divided by it. That a bracket slipped in the authors' calculation is our inference.",
    "The paper puts the mean defect rate into a cost that is not linear in it; exact takes the true expectation.",
)


@dataclass(frozen=True)
class Version:
    """The cycle and the cost per unit time that one reading of the paper gives."""

    name: str
    description: str
    cycle_time: float
    cost: float


def versions(products: Products) -> list[Version]:
    """Solve the example under each reading of the paper's formulas. The figures that it reports come first."""

    def version(
        name: str, description: str, formula: str, table: Products = products, cycle: float | None = None
    ) -> Version:
        plan = solve(Problem(table, shipments=SHIPMENTS, formula=formula, cycle=cycle), "closed-form")
        return Version(name, description, plan.cycle_time, plan.cost)

    published = version("published", "Eq. (16) with the slipped bracket in E3", "published")
    without_h1 = products.scaled("rework_holding_cost", 0)
    return [
        Version("reported", "as the paper states it", REPORTED_CYCLE, REPORTED_COST),
        published,
        version("printed", "Eq. (16) as printed", "printed"),
        version("equation_26", "Eq. (26) as printed, without h1", "printed", table=without_h1),
        version("derived", "Eq. (14), the stock curves (the default)", "derived"),
        version("paper_plan", "the paper's cycle, costed by Eq. (14)", "derived", cycle=published.cycle_time),
        version("exact", "Eq. (14) averaged over the defect rates", "exact"),
    ]
