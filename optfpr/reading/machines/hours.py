"""Tells the shifts that one machine has to itself, such as "L2=Mon-Sun 00:00-24:00", from those of the plant."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import SHIFTS, WorkingTime, each_of


class MachineHours(NamedTuple):
    """The working time of a plant's machines."""

    general: WorkingTime  # of the machines without their own; if none is stated, it is when any machine works
    own: Mapping[str, WorkingTime]  # by the machine's name in lower case
    has_general: bool

    @classmethod
    def stated(cls, hours_per_unit: Any, shifts: Any, *calendar: Any) -> "MachineHours":
        """Read the options as they are typed. The `calendar` is the rest of what `WorkingTime.stated` takes."""
        by_machine: dict[str, list[str]] = {}
        for text in each_of(shifts):
            name, _, hours = str(text).rpartition("=")
            by_machine.setdefault(name.strip().casefold(), []).append(hours)
        for_all = by_machine.pop("", [])
        own = {name: WorkingTime.stated(None, hours, *calendar) for name, hours in by_machine.items()}
        has_general = bool(for_all) or hours_per_unit is not None or not own
        if not has_general:
            for_all = [text for hours in by_machine.values() for text in hours]
        return cls(WorkingTime.stated(hours_per_unit, for_all, *calendar), own, has_general)

    def of(self, machine: str) -> WorkingTime:
        """Return a machine's working time, or raise if only other machines have been given any."""
        key = machine.strip().casefold()
        if key not in self.own and not self.has_general:
            name = printable(machine, 40)
            raise InputError(
                f'--shifts gives no hours for machine {name}. Add its own, as in --shifts "{name}=Mon-Fri '
                f'06:00-22:00", or those of all the others, as in {SHIFTS}.'
            )
        return self.own.get(key, self.general)

    def of_only_machine(self, machine: str | None) -> WorkingTime:
        """Return the working time where one machine is planned, which `--machine` may name."""
        if machine is not None:
            return self.of(str(machine))
        if self.own:
            raise InputError(
                "--shifts gives a machine its own hours, but none is chosen. Add --all-machines or --machine, or drop "
                "the name before the = sign."
            )
        return self.general

    def require_known(self, machines: Sequence[str], source: str) -> None:
        """Raise if hours are given for a machine that the table does not have."""
        known = {machine.casefold() for machine in machines}
        if unknown := [name for name in self.own if name not in known]:
            raise InputError(
                f"--shifts: {source} has no machine {printable(repr(unknown[0]), 40)}. Its machines are "
                f"{listing(machines, 20)}."
            )
