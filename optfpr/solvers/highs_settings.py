"""The searches that call HiGHS share these options, and this reading of how it ended."""

from pyomo.contrib.solver.common.results import TerminationCondition

from optfpr.domain.errors import SolverError

# The models are small and start from a good plan, so HiGHS's heuristics and strong branching do not pay.
SMALL_MILP_OPTIONS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
# These endings prove that the model has no solution below the cut-off that it was given.
NOTHING_BELOW_CUTOFF = (
    TerminationCondition.provenInfeasible,
    TerminationCondition.infeasibleOrUnbounded,
    TerminationCondition.objectiveLimit,
)


def require_normal_ending(ending: TerminationCondition) -> None:
    """Raise unless HiGHS solved the model or ran out of time."""
    if ending not in (TerminationCondition.convergenceCriteriaSatisfied, TerminationCondition.maxTimeLimit):
        raise SolverError(f"HiGHS failed: {ending.name}. Run with --verbose to see its log.")
