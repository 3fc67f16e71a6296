"""Tells the shifts that one machine has to itself, such as "L2=Mon-Sun 00:00-24:00", from those of the plant."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import SHIFTS, WorkingTime, each_of
from optfpr.reading.machine_names import machines_called, names_in


class MachineHours(NamedTuple):
    """The working time of a plant's machines."""

    general: WorkingTime  # of the machines without their own; if none is stated, it is when any machine works
    own: Mapping[str, list[str]]  # the shifts, by what stands before their = sign
    has_general: bool
    calendar: Sequence[Any]

    @classmethod
    def stated(cls, hours_per_unit: Any, shifts: Any, *calendar: Any) -> "MachineHours":
        """Read the options as they are typed. The `calendar` is the rest of what `WorkingTime.stated` takes."""
        by_machine: dict[str, list[str]] = {}
        for text in each_of(shifts):
            name, _, hours = str(text).rpartition("=")
            by_machine.setdefault(name.strip(), []).append(hours)
        for_all = by_machine.pop("", [])
        has_general = bool(for_all) or hours_per_unit is not None or not by_machine
        if not has_general:
            for_all = [text for hours in by_machine.values() for text in hours]
        return cls(WorkingTime.stated(hours_per_unit, for_all, *calendar), by_machine, has_general, calendar)

    def of(self, machine: str) -> WorkingTime:
        """Return a machine's working time, or raise if only other machines have been given any."""
        if machine in self.own:
            return WorkingTime.stated(None, self.own[machine], *self.calendar)
        if not self.has_general:
            name = printable(machine, 40)
            raise InputError(
                f'--shifts gives no hours for machine {name}. Add its own, as in --shifts "{name}=Mon-Fri '
                f'06:00-22:00", or those of all the others, as in {SHIFTS}.'
            )
        return self.general

    def of_only_machine(self, machine: str | None) -> WorkingTime:
        """Return the working time where one machine is planned, which `--machine` may name."""
        if machine is not None:
            return self.for_machines([str(machine)], None).of(str(machine))
        if self.own:
            raise InputError(
                "--shifts gives a machine its own hours, but none is chosen. Add --all-machines or --machine, or drop "
                "the name before the = sign."
            )
        return self.general

    def for_machines(self, machines: Sequence[str], source: str | None) -> "MachineHours":
        """Return the hours by these machines' names. If they are all that a `source` has, raise for any other name."""
        own: dict[str, list[str]] = {}
        for text, shifts in self.own.items():
            is_one_name = text.casefold() in map(str.casefold, machines)
            for name in [text] if is_one_name else names_in(text) or [text]:
                called = machines_called(name, machines)
                if source is not None and len(called) != 1:
                    raise InputError(
                        f"--shifts: {source} has no machine {printable(repr(name), 40)}. Its machines are "
                        f"{listing(machines, 20)}."
                    )
                for machine in called:
                    own.setdefault(machine, []).extend(shifts)
        return self._replace(own=own)
