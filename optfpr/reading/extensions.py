"""Extension files: each defines `extend(model)`, and may name table columns of its own in `COLUMNS`."""

from pathlib import Path
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.domain.user_code import checked_columns, run_file, users_code


class Extension:
    def __init__(self, path: Path) -> None:
        found = run_file(path, "--extend takes a Python file that defines extend(model).")
        if not callable(found.get("extend")):
            raise InputError(f"{path} defines no function extend(model). Add one that changes the model in place.")
        self.path, self._extend = path, found["extend"]
        self.columns = checked_columns(found.get("COLUMNS", {}), str(path))

    def __call__(self, model: Any) -> None:
        with users_code(str(self.path)):
            returned = self._extend(model)
        if isinstance(returned, type(model)) and returned is not model:
            raise InputError(
                f"{self.path}: extend(model) returned another model. Change the one it is given, in place."
            )
