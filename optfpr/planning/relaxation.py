"""The MILP as one model, for other solvers: it spans every range of T that the bounds cannot rule out."""

from typing import Any

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Menu
from optfpr.formulation.milp import build_milp
from optfpr.planning.answering import may_fit
from optfpr.planning.infeasibility import explain
from optfpr.solvers.search.branching import Branching
from optfpr.solvers.task import Task

TANGENT_ERROR = 1e-7


def whole_milp(problem: Problem) -> tuple[Any, Menu]:
    """Its optimum is below the best cost above z1 by at most the share `TANGENT_ERROR`."""
    if problem.outsource:
        raise InputError("The MILP has no --outsource, which makes the loads decisions. Use the nonlinear model.")
    task = Task(problem)
    if not may_fit(task.terms.limits):
        raise explain(problem)
    task.terms.require_an_optimum()
    search = Branching(task, from_optimum=True)
    menus = [menu for part in search.narrow_down() if (menu := search.screen.menu(part, search.cutoff))]
    if not menus:
        raise explain(problem)
    options = np.unique(np.hstack([[menu.product, menu.multiple, menu.shipments] for menu in menus]), axis=1)
    menu = Menu(min(menu.shortest for menu in menus), max(menu.longest for menu in menus), *options)
    return build_milp(task.terms, menu, 1.0, TANGENT_ERROR), menu
