"""Lists the bundled tables, and finds their files."""

from pathlib import Path

from optfpr.domain.errors import InputError

EXAMPLES = {
    "five_products": "the paper's example; the time unit is the year",
    "vendor_buyer": "adds setup times and the buyer's holding cost, so that more shipments pay",
    "overloaded": "30% more demand than the first, which fits only with --outsource",
    "scrap": "vendor_buyer, where some defective units are scrapped and some rework fails",
    "bomberger": "Bomberger's ten products, in days; use --policy continuous and try --max-multiple 8",
    "vendor_buyer_history": "past lots of vendor_buyer's products, for --history",
    "buyers": "three buyers who share the demand for vendor_buyer's products, for --buyers",
    "bottling": "a planner's own table, in cases, hours and minutes; give --shifts and --policy continuous",
    "paint_line": "eight paints in five families, in weeks, for --changeovers; use --policy continuous",
    "paint_line_changeovers": "what it costs and takes to go from one of those families to another",
    "mallya": "Mallya's five products (figures recalled, not checked against a source), in days, on a full machine; "
    "use --policy continuous and try --vary-lots",
    "dairy": "five dairy products with lot limits and shelf lives, in weeks; use --policy continuous and try "
    "--max-multiple 8",
    "snacks": "four snacks with random demand, in weeks; use --policy continuous and try --service 0.95",
    "snacks_sales": "a year of those snacks' sales by the week, for --demand-history",
    "three_lines": "twelve products that can each run on two or three lines; use --policy continuous --all-machines",
    "five_lines": "sixty products on five lines that are nearly full; use --policy continuous --all-machines",
    "one_buyer": "one product without defects, for trying delivery policies with --variant",
    "drifting": "one product whose defects come from a variant's process; use --policy continuous",
    "discount": "one product whose price a variant may cut for large lots; use --policy continuous",
    "monday": "six products with their stock on a Monday morning, for `optfpr schedule`; use --policy continuous",
    "next_monday": "the same a week later, for --previous",
    "template": "a table to fill in; with -o products.xlsx it explains each column",
}


def example_path(name: str) -> Path:
    """Return the file of the bundled table with this name, which may end in .csv."""
    name = name.removesuffix(".csv")
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    package = Path(__file__).parents[1]
    # A wheel has the tables inside the package; a checkout has them beside it.
    folder = package / "data"
    if not folder.is_dir():
        folder = package.parent / "data"
    return folder / f"{name}.csv"
