"""Programs keep working: whatever a release offered is still there, with the same defaults and meanings."""

import re

from tests.support import ROOT
from tests.surface import surface


def test_the_released_surface_is_kept(monkeypatch):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 1)  # only the keys of its result matter
    released, today = (ROOT / "tests" / "stored" / "surface.txt").read_text(encoding="utf-8").splitlines(), surface()
    made_optional = [line.partition(" = ")[0] for line in today if re.match(r"\S+: (keyword|argument \d+) ", line)]
    assert [line for line in released if line not in today and line not in made_optional] == []
    required = [line for line in today if re.fullmatch(r"\S+: (keyword|argument \d+) \w+", line)]
    names = {line.split(":")[0] for line in released}
    assert [line for line in required if line not in released and line.split(":")[0] in names] == []
