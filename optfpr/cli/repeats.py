"""Deals with an option that takes one value and is given several. Click would keep the last without a word."""

from collections.abc import Sequence

import click

from optfpr.cli.console import say
from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable

# Whoever repeats one of these expects every value to count, so it is refused with this advice. So is any file.
_ADVICE_BY_FLAG = {
    "--history": "Put all the past lots in one file.",
    "--buyers": "Put all the buyers in one file.",
    "--demand-history": "Put all the past sales in one file.",
    "--forecast": "Put the whole forecast in one file.",
    "--orders": "Put all the orders in one file.",
    "--previous": "Give only the last schedule.",
    "--variant": "Put the process and the policy in one file.",
    "--machine": "Plan one machine at a time, or all of them with --all-machines.",
    "--sheet": "Put all the products on one sheet, or plan one sheet at a time.",
    "--against": "Compare one formula at a time.",
    "--suite": "Run one suite at a time.",
    "--instance": "Write one instance at a time.",
}


def check_repeated_options(command: click.Command, arguments: Sequence[str]) -> None:
    """Refuse several values for an option that names an input or an output. Of a setting, warn that the last counts."""
    for option, values in _values_given(command, arguments).items():
        flag = option.opts[-1]
        if option.multiple or option.is_flag or len(set(values)) < 2:
            continue
        repeated = f"{flag} takes one value, and was given {len(values)}: {listing(values, width=60)}."
        if flag in _ADVICE_BY_FLAG or isinstance(option.type, click.Path):
            advice = _ADVICE_BY_FLAG.get(flag, "Run the command once for each.")
            raise InputError(f"{repeated} {advice}")
        say(f"Warning: {repeated} Only the last counts, which is {printable(values[-1], 60)}.")


def _values_given(command: click.Command, arguments: Sequence[str]) -> dict[click.Option, Sequence[str]]:
    """Return all the values that are typed for each option, by parsing as if every one might be repeated."""
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    lenient = click.Command(command.name, add_help_option=False)
    for number, option in enumerate(options):
        names = [f"option_{number}", *option.opts]
        lenient.params.append(
            click.Option(names, is_flag=True) if option.is_flag else click.Option(names, multiple=True)
        )
    given = lenient.make_context(command.name, list(arguments), resilient_parsing=True).params
    return {option: given.get(f"option_{number}") or () for number, option in enumerate(options)}
