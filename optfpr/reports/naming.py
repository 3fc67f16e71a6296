"""Names the product of each row in a report: by its name, and by its description where the table has them."""

from collections.abc import Iterable

from optfpr.domain.products import Products
from optfpr.domain.result import Result


def descriptions(plan: Result) -> dict[str, str]:
    """Return the descriptions of a plan's products that are not blank, by name."""
    return descriptions_in(plan.inputs)


def descriptions_in(products: Products) -> dict[str, str]:
    """Return those of a table. Each is on one line, whatever its cell was."""
    if "description" not in products.labels:
        return {}
    by_name = zip(products.names, products.labels["description"], strict=True)
    return {name: " ".join(text.split()) for name, text in by_name if text.strip()}


def name_columns(plan: Result, names: Iterable[str]) -> dict[str, list[str]]:
    """Return the first columns of a table with a row for each name: Product, and Description if any product has one."""
    columns = {"Product": list(names)}
    if described := descriptions(plan):
        columns["Description"] = [described.get(name, "") for name in columns["Product"]]
    return columns
