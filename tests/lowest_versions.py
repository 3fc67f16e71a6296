"""Prints the lowest version that pyproject.toml allows of each package, as constraints for pip.

`make test-lowest` installs those versions and runs the tests on them.
"""

import re
import tomllib
from pathlib import Path

_FLOOR = re.compile(r"(?P<name>[\w.-]+)(?:\[[^]]*\])?[^;]*?>=\s*(?P<version>[\w.]+)")


def lowest_versions() -> list[str]:
    """Return a pin for each requirement that has a floor, including those of the extras."""
    settings = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(settings.read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in project["optional-dependencies"].values():
        requirements += extra
    floors = filter(None, map(_FLOOR.match, requirements))
    return [f"{floor['name']}=={floor['version']}" for floor in floors]


if __name__ == "__main__":
    print("\n".join(lowest_versions()))
