"""Looks up public holidays, and says which days are closed. The library of holidays is loaded only when needed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable

_MOST_LISTED = 60  # closures in a note, or regions in a message


class Closure(NamedTuple):
    """Days in a row on which no shift begins."""

    first: date
    last: date
    holiday: str = ""  # its name, if it is one


class _Place(NamedTuple):
    """A country, or one of its regions, by the codes under which the library knows them."""

    country: str
    region: str | None = None

    def __str__(self) -> str:
        return f"{self.country}-{self.region}" if self.region else self.country


def holiday_closures(codes: Sequence[str], first: date, last: date) -> list[Closure]:
    """Return each day from the first to the last that is a public holiday in any of these countries or regions."""
    names: dict[date, str] = {}
    for code in codes:
        names = _holidays_between(_place_of(code), first, last) | names
    return [Closure(day, day, name) for day, name in names.items()]


def closures_note(closures: Sequence[Closure], first: date, last: date) -> str:
    """Return the note that lists the closures from the first day to the last."""
    if not closures:
        return f"No day is closed from {first} to {last}."
    texts = []
    for closure in closures:
        text = str(closure.first)
        if closure.last > closure.first:
            text += f"..{closure.last}"
        if closure.holiday:
            text += f" ({closure.holiday})"
        texts.append(text)
    return f"Closed days up to {last}: {listing(texts, _MOST_LISTED, 100)}."


def days_closed(closures: Sequence[Closure]) -> dict[date, str]:
    """Return every day of these closures in order, each with the name of its holiday, or with ""."""
    names: dict[date, str] = defaultdict(str)
    for first, last, holiday in closures:
        for offset in range((last - first).days + 1):
            day = first + timedelta(days=offset)
            names[day] = names[day] or holiday
    return dict(sorted(names.items()))


def holiday_warnings(codes: Sequence[str], first: date, last: date) -> Iterator[str]:
    """Yield a warning for each country whose holidays depend on a region that is not given, or are not known."""
    places = list(dict.fromkeys(map(_place_of, codes)))
    with_region = {place.country for place in places if place.region}
    for place in places:
        unknown_years = [str(year) for year in range(first.year, last.year + 1) if not _holidays_in(place, year)]
        if unknown_years:
            yield f"No holidays of {place} are known for {listing(unknown_years)}. Give them with --closed."
        if place.country not in with_region:
            yield from _regional_warning(place, first, last)


def _regional_warning(country: _Place, first: date, last: date) -> Iterator[str]:
    """Yield a warning if, from the first day to the last, some of a country's regions have other holidays than it."""
    national = _holidays_between(country, first, last)
    regions = [_Place(country.country, code) for code in _regions_by_country().get(country.country, ())]
    regional = {region: _holidays_between(region, first, last) for region in regions}
    differing = [region for region in regions if regional[region].keys() != national.keys()]
    if not differing:
        return
    text = f"The holidays of {country} depend on the region, and only the national ones are closed."
    left_open = [(day, region) for region in differing for day in regional[region] if day not in national]
    example = differing[0]
    if left_open:
        day, example = min(left_open)
        text += f" {day} ({regional[example][day]} in {example}) is not among them."
    codes = listing([str(region.region) for region in regions], _MOST_LISTED)
    yield f"{text} Name the region, as in --holidays {example}. The regions are {codes}."


def _place_of(code: str) -> _Place:
    """Return the country or the region that a code such as "de-by" names, or raise if there is none."""
    country, _, typed_region = code.strip().replace("_", "-").partition("-")
    country = country.upper()
    regions = {region.upper(): region for region in _regions_by_country().get(country, ())}
    place = _Place(country, regions.get(typed_region.upper(), typed_region or None))
    try:
        _holidays_in(place, None)
    except (NotImplementedError, TypeError):
        message = (
            f"--holidays {printable(code, 60)} is unknown. Give a country's ISO code, such as US or DE, or a region's, "
            "such as DE-BY. Repeat the option for several."
        )
        if regions:
            message += f" {country} has the regions {listing(list(regions), _MOST_LISTED)}."
        raise InputError(message) from None
    return place


@lru_cache(maxsize=1)
def _regions_by_country() -> Mapping[str, Sequence[str]]:
    import holidays

    return holidays.list_supported_countries()


def _holidays_between(place: _Place, first: date, last: date) -> dict[date, str]:
    """Return the names of a place's public holidays from the first day to the last, by date."""
    years = [_holidays_in(place, year) for year in range(first.year, last.year + 1)]
    return {day: name for of_year in years for day, name in of_year.items() if first <= day <= last}


@lru_cache(maxsize=1024)
def _holidays_in(place: _Place, year: int | None) -> Mapping[date, str]:
    """Return the English names of a place's public holidays in one year, by date."""
    import holidays

    return dict(holidays.country_holidays(place.country, place.region, year, language="en_US"))
