"""`tandemjax info`."""

import platform
from importlib import metadata
from typing import Annotated

from typer import Option

from tandemjax._version import __version__
from tandemjax.cli import cache

_PACKAGES = ("jax", "jaxlib", "numpy", "scipy", "xarray", "matplotlib", "distributed")


def command(
    clear_cache: Annotated[
        bool, Option("--clear-cache", help="Delete the compiled kernels.")
    ] = False,
) -> None:
    """Print the versions, the devices and the compilation cache."""
    import jax

    from tandemjax.engine.hardware import cores

    print(f"tandemjax {__version__}\nPython {platform.python_version()}")
    for package in _PACKAGES:
        try:
            print(package, metadata.version(package))
        except metadata.PackageNotFoundError:
            print(package, "is not installed")
    devices = ", ".join(f"{device} ({device.device_kind})" for device in jax.local_devices())
    print(f"Devices: {devices}\nCores: {cores()}")
    if clear_cache:
        cache.clear()
        print("Cleared the compilation cache.")
    print(f"Compilation cache: {cache.root()} ({cache.size() / 1e6:.1f} MB)")
    if chosen := jax.config.values["jax_compilation_cache_dir"]:
        print(f"JAX is set to use its own cache instead, which is not cleared here: {chosen}")
