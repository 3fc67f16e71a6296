"""What the searches that call HiGHS share."""

from pyomo.contrib.solver.common.results import TerminationCondition

# The models are small and start from a good plan, so HiGHS's heuristics and strong branching do not pay.
LEAN = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
EMPTY = (
    TerminationCondition.provenInfeasible,
    TerminationCondition.infeasibleOrUnbounded,
    TerminationCondition.objectiveLimit,
)
