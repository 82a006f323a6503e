"""The compilation cache. It is process-wide, so only the command line turns it on."""

import hashlib
import os
import platform
import shutil
from pathlib import Path

import jax
import platformdirs

from tandemjax.cli.output import tell


def root() -> Path:
    return platformdirs.user_cache_path("tandemjax", appauthor=False) / "compiled"


def folder() -> Path:
    """One for each type of processor: machines that share a home folder cannot share code."""
    described = platform.machine() + platform.processor()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        lines = cpuinfo.read_text().partition("\n\n")[0].splitlines()
        described += "".join(one for one in lines if one.startswith(("model", "flags", "Features")))
    return root() / hashlib.sha256(described.encode()).hexdigest()[:12]


def enable() -> None:
    """Leaves alone a cache that the user has given to JAX."""
    if not jax.config.jax_compilation_cache_dir:
        try:
            _make_private(root())
            _make_private(own := folder())
        except OSError as error:
            tell(f"warning: kernels are compiled on every run, as there is no cache: {error}")
            return
        jax.config.update("jax_compilation_cache_dir", str(own))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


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


def repair(warning: str) -> bool:
    """Empty the cache if JAX warns of a damaged entry, which it would never replace by itself."""
    damaged = "Error reading persistent compilation cache entry" in warning
    if not damaged or jax.config.jax_compilation_cache_dir != str(folder()):
        return False
    for entry in folder().iterdir():
        entry.unlink(missing_ok=True)
    return True
