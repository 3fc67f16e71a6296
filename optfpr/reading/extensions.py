"""Loads extension files. Each defines `extend(model)`, and may name table columns of its own in `COLUMNS`."""

from pathlib import Path
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.domain.user_code import checked_columns, place_of_name, run_file, users_code


class Extension:
    """A user's file that changes the Pyomo model. Calling it with a model runs the file's `extend` on that model."""

    def __init__(self, path: Path) -> None:
        definitions = run_file(path, "--extend takes a Python file that defines extend(model).")
        if not callable(definitions.get("extend")):
            raise InputError(f"{path} defines no function extend(model). Add one that changes the model in place.")
        self.path = path
        self.columns = checked_columns(definitions.get("COLUMNS", {}), place_of_name(path, "COLUMNS"))
        self.describes_a_cycle = any(callable(definitions.get(name)) for name in ("process", "policy"))
        self._extend = definitions["extend"]

    def __call__(self, model: Any) -> None:
        with users_code(str(self.path)):
            returned = self._extend(model)
        if isinstance(returned, type(model)) and returned is not model:
            raise InputError(
                f"{self.path}: extend(model) returned another model. Change the one it is given, in place."
            )
