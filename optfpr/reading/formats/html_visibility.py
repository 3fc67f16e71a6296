"""Tells which elements of a web page a browser hides, by their attributes and by the page's own style sheets."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

NOT_DISPLAYED = "display"  # the way of hiding in which an element also gives up its place

# For each property of a style: the values with which it hides an element.
_HIDING_VALUES = {
    NOT_DISPLAYED: "none",
    "mso-hide": "all|screen",
    "visibility": "hidden|collapse",
    "opacity": r"0*\.?0+%?",
    "font-size": r"0*\.?0+[a-z%]*",
    "color": r"transparent|rgba\(.*, ?0*\.?0+\)",
    "clip": r"rect\(([01](px)?[ ,]*){4}\)",
    "clip-path": r"inset\((50|100)%\)",
    "left": r"-\d{3,}[a-z]*",
    "text-indent": r"-\d{3,}[a-z]*",
}
_UNDONE_BY_CHILDREN = ("visibility", "font-size", "color")  # an element within may set these anew
_STYLING = ("class", "id", "style")  # attributes
_NEVER_SHOWN = ("template", "title", "noscript", "datalist")  # tags
# These are the usual names for hidden text, in style sheets that a saved page only links to.
_HIDING_CLASSES = frozenset(["hidden", "d-none", "sr-only", "visually-hidden", "sortkey"])
_STYLE_SHEET = re.compile(r"<style\b([^>]*)>(.*?)(?:</style|\Z)", re.IGNORECASE | re.DOTALL)
_COMMENT_OR_IMPORT = re.compile(r"/\*.*?(?:\*/|\Z)|<!--|-->|@(?:import|charset)[^;]*;", re.DOTALL)
_FOR_THE_SCREEN = re.compile(r"(?:only )?(?:screen|all)(?:,.*)?|.*, ?(?:screen|all)")
_SIMPLE_SELECTOR = re.compile(r"(\*|[a-z][\w-]*)?([.#][\w-]+)*")


class Element(NamedTuple):
    """An open element of a page."""

    tag: str
    names: frozenset[str]  # what a selector may call it, such as td, .class and #id
    hidden_by: frozenset[str]  # the properties that hide it, including those of the elements around it


class _Rule(NamedTuple):
    """A rule of a style sheet, as far as it bears on what is hidden."""

    specificity: tuple[int, int, int]
    steps: list[frozenset[str]]  # the names of the element, after those of any elements around it; {">"} for a child
    hides: dict[str, bool]  # by property


class PageStyles:
    """The style sheets within one page. Selectors with attributes, siblings or states are taken to match nothing."""

    def __init__(self, page: str) -> None:
        rules: list[_Rule] = []
        for attributes, css in _STYLE_SHEET.findall(page):
            media = re.search(r"""media=["']?([^"'>]*)""", attributes.lower())
            if media is None or _FOR_THE_SCREEN.fullmatch(media[1].strip()):
                rules += _rules_in(_COMMENT_OR_IMPORT.sub(" ", css).lower())
        rules.sort(key=lambda rule: rule.specificity)
        # Each rule is listed under one name that its element must have, with its rank among all the rules.
        self._rules_by_name: dict[str, list[tuple[int, _Rule]]] = {}
        for rank, rule in enumerate(rules):
            self._rules_by_name.setdefault(min(rule.steps[-1]), []).append((rank, rule))
        self._has_nested_selectors = any(len(rule.steps) > 1 for rule in rules)
        self._elements_met: dict[tuple[object, ...], Element] = {}  # most cells of a table are styled alike

    def element(self, tag: str, attributes: Mapping[str, str | None], around: Sequence[Element]) -> Element:
        """Return a new element within the open ones `around` it, of which the innermost is the last."""
        parent = around[-1] if around else None
        if parent is None or self._has_nested_selectors:
            return self._new_element(tag, attributes, around)
        key = (tag, parent.hidden_by, "hidden" in attributes, "selected" in attributes, *map(attributes.get, _STYLING))
        if key not in self._elements_met:
            self._elements_met[key] = self._new_element(tag, attributes, around)
        return self._elements_met[key]

    def _new_element(self, tag: str, attributes: Mapping[str, str | None], around: Sequence[Element]) -> Element:
        classes = (attributes.get("class") or "").lower().split()
        names = {"*", tag, *(f".{name}" for name in classes)}
        if identifier := attributes.get("id"):
            names.add(f"#{identifier.lower()}")

        hides = {}
        is_never_shown = tag in _NEVER_SHOWN or (tag == "option" and "selected" not in attributes)
        if is_never_shown or "hidden" in attributes or _has_hiding_class(classes):
            hides[NOT_DISPLAYED] = True
        candidates = sorted(ranked for name in names for ranked in self._rules_by_name.get(name, ()))
        for _, rule in candidates:
            if rule.steps[-1] <= names and _are_around(rule.steps[:-1], around):
                hides |= rule.hides
        if style := attributes.get("style"):
            hides |= _declared(style.lower())

        hidden_by = around[-1].hidden_by if around else frozenset()
        if hides:
            hidden_by = hidden_by.difference(name for name in _UNDONE_BY_CHILDREN if name in hides)
            hidden_by = hidden_by.union(name for name, is_hiding in hides.items() if is_hiding)
        return Element(tag, frozenset(names), hidden_by)


def _has_hiding_class(classes: Sequence[str]) -> bool:
    """Return whether one of the usual classes hides an element, and none shows it on a wide screen."""
    if _HIDING_CLASSES.isdisjoint(classes):
        return False
    return not any(re.match(r"d-(sm|md|lg|xl)-|(sm|md|lg|xl):", name) for name in classes)


def _declared(style: str) -> dict[str, bool]:
    """Return whether each property that a style sets hides an element, for the properties that can."""
    hides = {}
    for declaration in style.split(";"):
        name, _, value = (part.strip() for part in declaration.partition(":"))
        value = value.partition("!")[0].strip()
        if name in _HIDING_VALUES and value != "inherit":
            hides[name] = re.fullmatch(_HIDING_VALUES[name], value) is not None
    return hides


def _rules_in(css: str) -> Iterator[_Rule]:
    """Yield a rule for each selector in a style sheet, other than those for printing or for some widths only."""
    openings: list[str] = []  # what stands before each open brace
    pieces = re.split("([{}])", css)
    for text, brace in zip(pieces[::2], pieces[1::2], strict=False):
        if brace == "{":
            openings.append(" ".join(text.split()))
        elif openings:
            selectors = openings.pop()
            hides = _declared(text)
            if hides and all(_FOR_THE_SCREEN.fullmatch(outer.removeprefix("@media ")) for outer in openings):
                yield from filter(None, (_rule(selector, hides) for selector in selectors.split(",")))


def _rule(selector: str, hides: dict[str, bool]) -> _Rule | None:
    """Return the rule with this selector, or None unless that has only tags, classes and ids."""
    parts = selector.replace(">", " > ").split()
    if not parts or not all(part == ">" or _SIMPLE_SELECTOR.fullmatch(part) for part in parts):
        return None
    steps = [frozenset(re.findall(r"[.#]?[\w*>-]+", part)) for part in parts]
    return _Rule((selector.count("#"), selector.count("."), len(parts)), steps, hides)


def _are_around(steps: Sequence[frozenset[str]], around: Sequence[Element]) -> bool:
    """Return whether the open elements have these names, in this order. Each step takes the nearest that fits."""
    depth = len(around)
    is_parent = False
    for step in reversed(steps):
        if ">" in step:
            is_parent = True
            continue
        lowest = max(depth - 1, 0) if is_parent else 0
        found = next((i for i in reversed(range(lowest, depth)) if step <= around[i].names), None)
        if found is None and not step <= {"html", "body", "tbody"}:  # a browser adds those where a page lacks them
            return False
        depth = depth if found is None else found
        is_parent = False
    return True
