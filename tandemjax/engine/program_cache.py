"""Keeps compiled kernels between runs of the command line.

JAX's own cache finds a program by its traced form, so every run would still trace and lower each
kernel, which takes longer than the headline sweep does. This one finds a program by the source of
the kernels and the shapes of their arguments. Its folder holds code that will be run, so the
command line keeps it private.
"""

import functools
import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from tandemjax.atomic import write_bytes
from tandemjax.engine import PROGRAM_CACHE_VARIABLE

_CHECKSUM_BYTES = 32


def cached(description: str, device: Any, compile_anew: Callable[[], Any]) -> Any:
    """The compiled program that `description` stands for. A damaged entry is replaced."""
    folder = os.environ.get(PROGRAM_CACHE_VARIABLE)
    # A program that came out of JAX's cache cannot be relied on to serialise again.
    if not folder or jax.config.values["jax_compilation_cache_dir"]:
        return compile_anew()
    setting = (device.id, device.device_kind, device.client.platform_version)
    name = f"{_build()} {setting} {os.environ.get('XLA_FLAGS')} {description}"
    path = Path(folder, hashlib.sha256(name.encode()).hexdigest())
    with suppress(Exception):  # Whatever is wrong with an entry, compiling puts it right.
        entry = path.read_bytes()
        checksum, data = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
        if hashlib.sha256(data).digest() == checksum:
            code, arguments, results = pickle.loads(data)
            return serialize_executable.deserialize_and_load(
                code, arguments, results, device.client, [device]
            )
    program = compile_anew()
    with suppress(Exception):  # A run is none the worse for a cache that cannot be written.
        data = pickle.dumps(serialize_executable.serialize(program))
        write_bytes(path, hashlib.sha256(data).digest() + data)
    return program


@functools.cache
def _build() -> str:
    """Changes whenever the code that makes a program does."""
    package = Path(__file__).parents[1]
    rooms = ("kernels", "methods", "engine")
    sources = [path for room in rooms for path in sorted((package / room).glob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return f"{jax.__version__} {jaxlib.__version__} {digest.hexdigest()}"
