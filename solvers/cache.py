"""Where compiled kernels are kept, so that none is ever stale.

Numba watches a kernel's own file only, though it compiles in the helpers and constants of other
files. So a module's kernels go to a folder named after every source that the module imports.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_PRIVATE = "trendsmith-compiled-"
# Parsing the sources would add a tenth of a second to every start. Ruff allows no relative import.
_IMPORT = re.compile(rb"^(?:from|import) (solvers[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def cache_folder(module: str) -> Path:
    """The folder for the kernels of a module in `solvers`, as its sources are now."""
    digest = hashlib.sha256()
    for name in sorted(_imported_by(module)):
        digest.update(name.encode() + _source(name))
    return _writable_root() / digest.hexdigest()[:16]


def is_shared() -> bool:
    """Whether other processes use the same cache."""
    return not _writable_root().name.startswith(_PRIVATE)


def _imported_by(module: str) -> set[str]:
    """The module and all that it imports from `solvers`, directly or not."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found and (source := _source(name)):
            found.add(name)
            for origin, members in _IMPORT.findall(source):
                submodules = [origin + b"." + each for each in re.findall(rb"\w+", members)]
                waiting += map(bytes.decode, [origin, *submodules])
    return found


@cache
def _source(module: str) -> bytes:
    """Empty for a name that is no module."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    for file in (path / "__init__.py", path.with_suffix(".py")):
        with suppress(OSError):
            return file.read_bytes()
    return b""


@cache
def _writable_root() -> Path:
    """NUMBA_CACHE_DIR, the package, the user's cache, or else a folder for this process alone."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = [_PACKAGE / "__pycache__/compiled", Path(user_cache, "trendsmith")]
    for folder in [Path(chosen), *usual] if chosen else usual:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    private = tempfile.mkdtemp(prefix=_PRIVATE)
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)
