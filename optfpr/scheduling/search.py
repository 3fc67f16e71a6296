"""Searches for the best schedule: picks among the starting drafts, and then anneals for each aim in turn."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from optfpr.domain.errors import InfeasibleError
from optfpr.domain.situation import WEEK
from optfpr.scheduling.annealing import COST, LATENESS, NEGLIGIBLE, SHORTFALL, Annealing, Effort, is_better
from optfpr.scheduling.carrying_on import CarriedOn, carried_on
from optfpr.scheduling.drafts import Draft, Score
from optfpr.scheduling.moves import Spared
from optfpr.scheduling.sequences import FORBIDDEN
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.starts import Starts
from optfpr.solvers.task import Budget

STEPS_PER_LOT = 1_500  # of an annealing, for each lot that is free to change
FEWEST_STEPS = 20_000

# The work of a whole search grows with the products and the weeks, between two bounds.
WORK_PER_PRODUCT_WEEK = 12_500
LEAST_WORK = 3_000_000
MOST_WORK = 20_000_000
LEAST_WORK_LEFT = 0.15  # as a share of that, for any one annealing
LATENESS_SHARE = 0.6  # of the work that is left, for each of the first two aims
TRIAL_SHARE = 0.02  # and for each aim of a draft that is tried briefly
TRIED_DRAFTS = 2  # among those that keep the wheel, and one or two more among the others

# A lateness below this share of a week's demand for a week may well be avoidable. The search heats up again for it.
NEARLY_NONE = 0.005
REHEATINGS = 2
REHEAT = 10  # times the usual temperature
REHEAT_SHARE = 0.6  # of the work that is left
CALM_HEAT = 0.1  # the temperature at which the last schedule is mended, as a share of the usual one

# The shares of lateness that a draft must save: to be preferred to a cheaper one, or to change the last schedule; to
# change its next weeks without any news of them; and to be preferred to one that returns to the wheel.
CLEARLY_LESS = 0.02
FAR_LESS = 0.5
BARELY_LESS = 1e-4


class Found(NamedTuple):
    """The best draft, and whether the time limit cut the search short."""

    draft: Draft
    was_hurried: bool


class Search:
    """One search, within a budget. Its `effort` scales the steps."""

    def __init__(self, shop: Shop, budget: Budget) -> None:
        self._shop = shop
        self._budget = budget
        self._starts = Starts(shop, budget.seconds_left / 10)
        self._annealing = Annealing(shop, self._starts.run_cost, budget.seed, _reporter(budget.progress))
        self._was_hurried = False
        situation = shop.situation
        weekly_demand = situation.lateness_weights @ [demand.per_week for demand in situation.demands]
        self._nearly_none = NEARLY_NONE * weekly_demand * WEEK
        product_weeks = len(shop.items) * shop.situation.until / WEEK
        self._work = budget.effort * min(max(WORK_PER_PRODUCT_WEEK * product_weeks, LEAST_WORK), MOST_WORK)

    def best(self, last_aim: int = COST, hint: Draft | None = None) -> Found:
        """Return the best draft that is found for the aims up to the last, starting from any `hint`."""
        previous = self._shop.situation.previous
        if previous is None:
            draft = hint or self._most_promising(self._in_time(self._starts.afresh()))
            draft = self._on_time(draft, last_aim, heat=1.0, spared=Spared.NONE)
            if last_aim == COST:
                draft = self._back_on_wheel(draft)
        else:
            draft = self._mended(carried_on(self._shop, previous), last_aim)
        if last_aim == COST:
            draft = self._annealing.improved(draft, COST, self._effort(draft, 1.0))
        if draft.score.lateness >= FORBIDDEN:
            raise InfeasibleError(
                "No schedule was found that avoids the forbidden changeovers. Allow some of them, if only at a long "
                "setup time.",
                proved=False,
            )
        return Found(draft, self._was_hurried or self._annealing.was_hurried)

    def _in_time(self, drafts: Iterable[Draft]) -> list[Draft]:
        """Return the drafts that can be made in a third of the time that is left, and at least one."""
        deadline = time.perf_counter() + self._budget.seconds_left / 3
        made = []
        for draft in drafts:
            made.append(draft)
            if time.perf_counter() > deadline:
                self._was_hurried = True
                break
        if not made:
            raise InfeasibleError("No schedule was found whose lots keep the limits. Ease them.", proved=False)
        return made

    def _effort(self, draft: Draft, share: float, heat: float = 1.0, spared: Spared = Spared.KEPT) -> Effort:
        """Return the effort for an annealing that may take a share of the work and of the time that are left."""
        free_lots = sum(not lot.is_kept for lot in draft.lots)
        steps = max(STEPS_PER_LOT * free_lots, FEWEST_STEPS) * share * self._budget.effort
        work = share * max(self._work - self._annealing.work.done, LEAST_WORK_LEFT * self._work)
        deadline = time.perf_counter() + share * min(self._budget.seconds_left, 1e9)
        return Effort(round(steps), work, deadline, heat, spared)

    def _most_promising(self, drafts: Sequence[Draft]) -> Draft:
        """Anneal the best few drafts briefly, and return the best of those."""
        ranked = sorted(drafts, key=lambda draft: _rounded(draft.score))
        on_wheel = [draft for draft in ranked if draft.kept]
        tried = [
            *on_wheel[:TRIED_DRAFTS],
            *[draft for draft in ranked if not draft.kept][: 2 * TRIED_DRAFTS - len(on_wheel[:1])],
        ]
        most_kept = min(on_wheel, key=lambda draft: -len(draft.kept), default=None)
        if most_kept is not None and not any(draft is most_kept for draft in tried):
            tried.append(most_kept)

        results = []
        for draft in tried:
            for aim in (LATENESS, SHORTFALL, COST):
                effort = self._effort(draft, TRIAL_SHARE, heat=0.5, spared=Spared.NONE if aim < COST else Spared.KEPT)
                draft = self._annealing.improved(draft, aim, effort)
            results.append(draft)
        best = results[0]
        for draft in results[1:]:
            if is_better(draft.score, best.score, CLEARLY_LESS):
                best = draft
        least_at_first = ranked[0].score.lateness
        return best if best.score.lateness <= least_at_first + NEGLIGIBLE else min(results, key=lambda each: each.score)

    def _on_time(self, draft: Draft, last_aim: int, heat: float, spared: Spared) -> Draft:
        """Anneal against lateness, and then against any shortfall below the safety stock."""
        for aim in range(min(last_aim, SHORTFALL) + 1):
            share = 1.0 if aim == last_aim else LATENESS_SHARE
            draft = self._annealing.improved(draft, aim, self._effort(draft, share, heat, spared))
            for _ in range(REHEATINGS if heat >= 1 else 0):
                if NEGLIGIBLE <= draft.score[aim] < self._nearly_none:
                    effort = self._effort(
                        draft, REHEAT_SHARE, 1.0 if self._shop.is_driven_by_orders else REHEAT, spared
                    )
                    draft = self._annealing.improved(draft, aim, effort._replace(least_scale=self._nearly_none))
        return draft

    def _back_on_wheel(self, draft: Draft) -> Draft:
        """Let the wheel take over once the stock has recovered, as early as that costs no lateness."""
        kept_count = sum(lot.is_kept for lot in draft.lots)
        for settled in self._starts.settling(draft):
            if sum(lot.is_kept for lot in settled.lots) <= kept_count or not self._budget.seconds_left:
                break
            for aim in (LATENESS, SHORTFALL):
                if is_better(draft.score._replace(cost=math.inf), settled.score, BARELY_LESS):
                    settled = self._annealing.improved(settled, aim, self._effort(settled, 3 * TRIAL_SHARE, CALM_HEAT))
            if is_better(settled.score, draft.score, BARELY_LESS):
                return settled
        return draft

    def _mended(self, carried: CarriedOn, last_aim: int) -> Draft:
        """Go on from the last schedule. Its runs are changed only if there is news, or the weeks added need it."""
        drafts = self._in_time(self._starts.following(carried))
        most_kept = max(drafts, key=lambda draft: len(draft.kept))
        best = min(drafts, key=lambda draft: _rounded(draft.score))
        draft = most_kept if len(most_kept.kept) > len(best.kept) else best
        draft = self._on_time(draft, last_aim, heat=0.3, spared=Spared.KEPT)

        as_before = Draft.of(self._shop.machines, [each.lot.by(each.time) for each in carried.lots]).score
        if carried.has_news:
            attempts = [(CALM_HEAT, Spared.NONE, CLEARLY_LESS), (1.0, Spared.NONE, CLEARLY_LESS)]
            as_before = Score(0.0, 0.0, 0.0)
        else:  # an order for the weeks that are added may be news too
            attempts = [(CALM_HEAT, Spared.NEAR, CLEARLY_LESS), (1.0, Spared.NEAR, CLEARLY_LESS)]
            attempts += [(1.0, Spared.NEAR_LOTS, FAR_LESS), (1.0, Spared.NONE, FAR_LESS)]
        for heat, spared, least_gain in attempts:
            # A shortfall below the safety stock is worth only the calm attempt.
            aimed_at = as_before._replace(
                cost=math.inf, shortfall=as_before.shortfall if heat < 1 else draft.score.shortfall
            )
            if is_better(aimed_at, draft.score, CLEARLY_LESS):
                is_last_resort = least_gain == FAR_LESS  # which only lateness is worth
                aim = LATENESS if is_last_resort else last_aim
                changed = self._on_time(self._starts.unpinned(draft), aim, heat, spared)
                reached = changed.score._replace(cost=math.inf)
                if is_last_resort:
                    reached = reached._replace(shortfall=draft.score.shortfall)
                if is_better(reached, draft.score, least_gain):
                    draft = self._on_time(changed, last_aim, CALM_HEAT, Spared.NEAR) if is_last_resort else changed
        return draft


def _rounded(score: Score) -> Score:
    """Return a score without the rounding errors that would decide its comparison with another."""
    return Score(round(score.lateness), round(score.shortfall), score.cost)


def _reporter(progress: Callable[[str], None]) -> Callable[[float], None]:
    def report(lateness: float) -> None:
        if lateness >= NEGLIGIBLE:
            progress(f"scheduling: the least lateness so far is about {lateness % FORBIDDEN / WEEK:,.1f}")
        else:
            progress("scheduling: no shortage; lowering the cost")

    return report
