"""A second process that writes a sweep's table and figure.

Importing xarray and Matplotlib takes longer than computing hundreds of settings. The assistant
imports them on another core while this process imports JAX and computes. It is only a short cut:
whatever it fails to do is done here instead, where any error can be reported as usual.
"""

import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_START = "from tandemjax.cli.assistant import serve; serve()"


class Assistant:
    def __enter__(self) -> "Assistant":
        self._process = None
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            with suppress(OSError), self._process:
                self._process.kill()

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        if self._process is not None and self._process.stdin and self._process.stdout:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                pickle.dump((function, arguments), self._process.stdin)
                self._process.stdin.flush()
                result: _Result = pickle.load(self._process.stdout)
                return result
        return function(*arguments)


def serve() -> None:
    """Answer calls until the first one fails, or until the other process is gone."""
    import gc
    import io

    gc.set_threshold(50_000)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import scipy.special  # noqa: F401

    from tandemjax.figures.overview import overview
    from tandemjax.sweeping import results
    from tandemjax.sweeping.grid import Grid

    # A rehearsal loads the fonts, and the modules that these libraries import on first use.
    points = {0: results.Result(1e-9, None, ""), 1: results.Result(0.5, None, "")}
    dataset = results.to_dataset(results.Outcome(Grid({"x": [0, 1]}), points, {"model": ""}))
    results.to_netcdf(dataset)
    overview(dataset).savefig(io.BytesIO(), format="png", dpi=20)
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # The user must see it, so hand it back.
            pickle.dump(function(*arguments), answers)
        answers.flush()
