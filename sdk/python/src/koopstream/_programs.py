"""Where koopstream and koopstreamd are."""

import importlib.metadata
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .errors import Unavailable


def find(name: str, chosen: str | os.PathLike[str] | None = None) -> str:
    """Return the program chosen or else the one installed with this package, or on the PATH."""
    for candidate in [os.fspath(chosen)] if chosen else [*map(str, _installed(name)), name]:
        if found := shutil.which(candidate):
            return found
    raise Unavailable(
        f"cannot find {chosen or name}: install this package from a wheel or where Go is present, "
        "or run `make install` and put the programs on the PATH or koopstreamd's in KOOPSTREAMD"
    )


def beside(program: str, name: str) -> str:
    """Return the program in another's folder, which is of the same build, or else any."""
    sibling = Path(program).with_name(name + (".exe" if os.name == "nt" else ""))
    return shutil.which(os.fspath(sibling)) or find(name)


def _installed(name: str) -> Iterator[Path]:
    """Yield where an installer may have put a script. That folder need not be on the PATH."""
    try:
        files = importlib.metadata.files("koopstream") or []
    except importlib.metadata.PackageNotFoundError:
        return
    for file in files:
        if file.name in (name, name + ".exe"):
            yield Path(__file__).parent.parent / "bin" / file.name  # by pip install --target
            yield Path(file.locate()).resolve()
