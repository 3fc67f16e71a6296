"""Works out how long a shift is, where the working time is given as the stretches between breaks."""

from collections.abc import Sequence

from optfpr.domain.errors import InputError

Stretch = tuple[int, int]  # its start from Monday 00:00 and its length, in seconds

_HOUR = 3600
_WEEK = 7 * 24 * _HOUR
_LONGEST_BREAK = 4 * _HOUR
_LONGEST_WITH_BREAKS = 10 * _HOUR  # of work, up to which stretches with breaks between them are surely one shift
_SHORTEST_WHOLE_SHIFT = 7 * _HOUR  # from which a stretch is surely a shift by itself


class UnclearShift(InputError):
    """The working time does not show where one shift ends and the next begins."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        shown = ", ".join(f"{_time_of_day(start)}-{_time_of_day(start + length)}" for start, length in stretches[:6])
        self.reason = f"--shifts does not show how long a shift is: {shown} may be one shift or several"
        super().__init__(f"{self.reason}. Use hours in place of shifts, in --time-unit, --cycle-step and the headers.")


def mean_shift_hours(stretches: Sequence[Stretch]) -> float:
    """Return the working hours of the mean shift, or raise `UnclearShift`.

    A break does not end a shift, so 08:00-12:00 and 12:30-16:30 make one of 8 hours. Where one stretch ends just as
    the next begins, the shift changes.
    """
    shift_count = sum(_shift_count(run) for run in _linked_by_breaks(sorted(stretches)))
    return sum(length for _, length in stretches) / shift_count / _HOUR


def _linked_by_breaks(stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    """Group the stretches, which are in order, so that only a break parts each from the next in its group."""
    groups: list[list[Stretch]] = []
    for stretch in stretches:
        if groups and _is_break_between(groups[-1][-1], stretch):
            groups[-1].append(stretch)
        else:
            groups.append([stretch])
    if len(groups) > 1 and _is_break_between(groups[-1][-1], groups[0][0]):  # Sunday night runs on into Monday
        groups[0] = groups.pop() + groups[0]
    return groups


def _is_break_between(earlier: Stretch, later: Stretch) -> bool:
    gap = (later[0] - sum(earlier)) % _WEEK
    return 0 < gap <= _LONGEST_BREAK


def _shift_count(group: Sequence[Stretch]) -> int:
    """Return how many shifts there are in stretches that only breaks divide."""
    lengths = [length for _, length in group]
    if len(group) == 1 or sum(lengths) <= _LONGEST_WITH_BREAKS:
        return 1
    if min(lengths) >= _SHORTEST_WHOLE_SHIFT:
        return len(group)
    raise UnclearShift(group)


def _time_of_day(seconds: int) -> str:
    return f"{seconds // _HOUR % 24:02}:{seconds // 60 % 60:02}"
