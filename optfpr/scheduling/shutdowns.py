"""Finds the shortages that come from a limit on stock, as the machines stand still for longer than it allows."""

from collections.abc import Iterator

import pandas as pd

from optfpr.domain.wording import listing
from optfpr.scheduling.shop import Shop


def outlasted_limits(shop: Shop, shortages: pd.DataFrame) -> Iterator[str]:
    """Yield a note for each limit that keeps some product's stock from lasting through a shutdown."""
    situation = shop.situation
    causes: dict[str, dict[str, str]] = {}
    spans = zip(*(situation.timeline.seconds(shortages[end]) for end in ("start", "end")), strict=True)
    for name, (start, end) in zip(shortages["product"], spans, strict=True):
        product = situation.positions[name]
        item = shop.items[product]
        for stops, resumes in _standstills(shop, product, start, end):
            needed = item.demanded.before(resumes) - item.demanded.after(stops)
            day = situation.timeline.dates([resumes])[0]
            text = f"{name} ({needed:,.0f} units until {day:%Y-%m-%d})"
            is_overfull = not situation.ships and needed > item.max_stock
            if is_overfull:
                causes.setdefault("max_stock", {}).setdefault(name, text)
            is_stale = item.demanded.before(resumes) > item.demanded.after(min(stops + item.shelf_life, resumes))
            if is_stale or (needed > item.most_held and not is_overfull):
                causes.setdefault("shelf_life", {}).setdefault(name, text)
    for limit, texts in causes.items():
        yield (
            f"{limit} allows less stock than is needed while no work is done, for {listing(list(texts.values()))}. "
            f"Raise {limit}, or work on some of those days with --overtime."
        )


def _standstills(shop: Shop, product: int, start: float, end: float) -> Iterator[tuple[float, float]]:
    """Yield the times in which none of a product's machines works, and that overlap this one."""
    windows = sorted(window for route in shop.routes[product] for window in shop.clocks[route.machine].windows.tolist())
    stops = windows[0][1]
    for begins, ends in windows:
        if stops >= end:
            return
        if begins > max(stops, start):
            yield stops, begins
        stops = max(stops, ends)
