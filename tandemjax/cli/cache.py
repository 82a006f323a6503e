"""The compilation cache. It is process-wide, so only the command line turns it on."""

import hashlib
import os
import platform
import shutil
from pathlib import Path

import platformdirs

from tandemjax.cli.output import tell

_SETTING = "JAX_COMPILATION_CACHE_DIR"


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
    """Call it before JAX is imported. A cache that the user has given to JAX is left alone."""
    if not os.environ.get(_SETTING):
        try:
            _make_private(root())
            _make_private(own := folder())
        except OSError as error:
            tell(f"warning: kernels are compiled on every run, as there is no cache: {error}")
            return
        os.environ[_SETTING] = str(own)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _make_private(path: Path) -> None:
    """Whoever can write to the cache can run code as this user."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
        raise PermissionError(f"{path} belongs to another user")
    path.chmod(0o700)


def overriding() -> str | None:
    """The user's own cache, if JAX has been given one."""
    chosen = os.environ.get(_SETTING)
    return chosen if chosen and chosen != str(folder()) else None


def size() -> int:
    return sum(path.stat().st_size for path in root().rglob("*") if path.is_file())


def clear() -> None:
    shutil.rmtree(root(), ignore_errors=True)


def repair(warning: str) -> bool:
    """Empty the cache if JAX warns of a damaged entry, which it would never replace by itself."""
    damaged = "Error reading persistent compilation cache entry" in warning
    if not damaged or overriding():
        return False
    for entry in folder().iterdir():
        entry.unlink(missing_ok=True)
    return True
