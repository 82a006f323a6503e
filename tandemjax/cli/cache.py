"""Where the command line keeps compiled kernels. The library alone keeps none."""

import hashlib
import os
import platform
import shutil
from pathlib import Path

import platformdirs

from tandemjax.cli.output import tell
from tandemjax.engine import PROGRAM_CACHE_VARIABLE


def root() -> Path:
    return platformdirs.user_cache_path("tandemjax", appauthor=False) / "compiled"


def folder() -> Path:
    """One for each type of processor: machines that share a home folder cannot share code."""
    described = platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        lines = cpuinfo.read_text().partition("\n\n")[0].splitlines()
        described += "".join(one for one in lines if one.startswith(("model", "flags", "Features")))
    return root() / hashlib.sha256(described.encode()).hexdigest()[:12]


def enable() -> None:
    try:
        _make_private(root())
        _make_private(own := folder())
    except OSError as error:
        tell(f"warning: kernels are compiled on every run, as there is no cache: {error}")
    else:
        os.environ[PROGRAM_CACHE_VARIABLE] = str(own)


def _make_private(path: Path) -> None:
    """Whoever can write to the cache can run code as this user."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
        raise PermissionError(f"{path} belongs to another user")
    path.chmod(0o700)


def size() -> int:
    return sum(path.stat().st_size for path in root().rglob("*") if path.is_file())


def clear() -> None:
    shutil.rmtree(root(), ignore_errors=True)
