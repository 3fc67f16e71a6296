"""Names the product of each row in a report: by its name, and by its description where the table has them."""

from collections.abc import Iterable

from optfpr.domain.result import Result


def descriptions(plan: Result) -> dict[str, str]:
    """Return the descriptions that are not blank, by product name. Each is on one line, whatever its cell was."""
    if "description" not in plan.inputs.labels:
        return {}
    by_name = zip(plan.inputs.names, plan.inputs.labels["description"], strict=True)
    return {name: " ".join(text.split()) for name, text in by_name if text.strip()}


def name_columns(plan: Result, names: Iterable[str]) -> dict[str, list[str]]:
    """Return the first columns of a table with a row for each name: Product, and Description if any product has one."""
    columns = {"Product": list(names)}
    if described := descriptions(plan):
        columns["Description"] = [described.get(name, "") for name in columns["Product"]]
    return columns
