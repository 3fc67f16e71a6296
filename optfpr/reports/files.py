"""Checks output files before the work begins, and replaces them only once they are whole."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable


def check_target(path: Path, kinds: Collection[str], inputs: Iterable[str | Path] = ()) -> None:
    """Raise unless `path` has one of the extensions `kinds`, can be written, and is none of the `inputs`."""
    name = printable(str(path))
    if path.suffix.lower() not in kinds:
        raise InputError(f"{name}: the extension chooses the format. Use one of {', '.join(kinds)}.")
    with write_errors_explained(path):
        if path.exists() and any(_is_same_file(path, source) for source in inputs):
            raise InputError(f"{name} is an input, and is not overwritten. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{name} is a folder or a device. Give the name of a file.")
        if not path.parent.is_dir():
            raise InputError(f"{name}: the folder {printable(str(path.parent))} does not exist. Create it first.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{name} is read-only. Choose another name.")
        # Only trying tells whether the folder takes a new file.
        probe = _temporary_beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()


def _is_same_file(path: Path, source: str | Path) -> bool:
    """Whether both lead to one file, through whatever links. The source "-" is standard input."""
    try:
        source_status = os.fstat(0) if source == "-" else os.stat(source)
        return os.path.samestat(path.stat(), source_status)
    except OSError:
        return False


def _temporary_beside(path: Path) -> Path:
    """Return an unused name in the same folder, with the same extension in lower case."""
    return path.resolve().with_name(f".optfpr-{secrets.token_hex(6)}{path.suffix.lower()}")


@contextmanager
def write_errors_explained(path: Path) -> Iterator[None]:
    """Turn the system's errors about `path` into an `InputError` that says what to do."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{printable(str(path))} cannot be written: {error.strerror or error}. Close it if it is open in another "
            "program, or choose another place."
        ) from error


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which then takes the place of `path`."""
    with write_errors_explained(path):
        temporary = _temporary_beside(path)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path.resolve())
        finally:
            temporary.unlink(missing_ok=True)
