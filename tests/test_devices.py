import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from oracles import assert_same_design, random_network

import tandemjax as tj
from tandemjax.solvers import launching, planner
from tandemjax.solvers.hardware import Hardware, Resources, find_hardware
from tandemjax.solvers.options import checked_options
from tandemjax.solvers.workers import solve_all

HAS_GPU = jax.default_backend() == "gpu"
SMALL = [tj.Tandem([tj.gaussian(snr, bins=32)] * 3, rate=2) for snr in range(-6, 2)]
FAST = checked_options("fast", 0)


@pytest.mark.skipif(not HAS_GPU, reason="needs a GPU")
@pytest.mark.parametrize("method", ["paper", "fast"])
def test_a_gpu_agrees_with_the_cpu_and_with_itself(method):
    cpu, gpu, again = (tj.design_many(SMALL, method, device=one) for one in ("cpu", "gpu", "gpu"))
    np.testing.assert_allclose([one.risk for one in gpu], [one.risk for one in cpu], rtol=1e-9)
    for one, other in zip(gpu, again, strict=True):
        assert_same_design(one, other)


@pytest.mark.skipif(HAS_GPU, reason="needs a machine without a GPU")
def test_a_missing_gpu_says_what_to_install():
    with pytest.raises(ValueError, match=r"jax\[cuda12\]"):
        tj.design(SMALL[0], device="gpu")


@pytest.mark.parametrize(
    ("method", "networks"),
    [("paper", SMALL[:2]), ("fast", SMALL[:2]), ("fast", [random_network(0, 3, 3, noisy=True)])],
)
def test_the_gpu_form_of_each_kernel_gives_the_same_risks_on_a_cpu(method, networks):
    options = checked_options(method, 0)
    hardware = Hardware((jax.devices("cpu")[0],), True, 2**30, None)
    batches = planner.plan(networks, options, hardware)
    designs = solve_all(networks, None, options, batches, hardware)
    for index, expected in enumerate(tj.design_many(networks, method, device="cpu")):
        assert designs[index].risk == pytest.approx(expected.risk, rel=1e-9)


def test_a_gpu_gets_one_large_batch_for_the_headline():
    networks = [tj.Tandem([tj.gaussian(0)] * 20, rate=rate) for rate in (1, 2, 3, 4)] * 101
    (batch,) = planner.plan(networks, FAST, Hardware((None,), True, 2**34, None))
    assert batch.width >= 404


def test_the_batch_follows_from_the_memory_budget():
    (roomy,), (tight,) = (
        planner.plan(SMALL, FAST, find_hardware(Resources("cpu", None, budget), threads=1))
        for budget in (None, 2e-4)
    )
    assert tight.width < roomy.width
    assert tight.width * planner.lane_bytes(tight.shape) <= 2e-4 * 2**30


def test_the_batch_halves_when_the_device_runs_out(monkeypatch):
    expected, real, widths = tj.design_many(SMALL), launching.launch, []

    def cramped(kernel, lanes, waiting):
        widths.append(kernel.width)
        if kernel.width > 2:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return real(kernel, lanes, waiting)

    monkeypatch.setattr(launching, "launch", cramped)
    for one, other in zip(expected, tj.design_many(SMALL, batch_size=8), strict=True):
        assert_same_design(one, other)
    assert set(widths) == {8, 4, 2}


def test_a_kernel_still_runs_if_xla_cannot_make_it_one_function(monkeypatch):
    expected, real = tj.design(SMALL[0]), launching.mapped

    def refuse(*_):
        raise jax.errors.JaxRuntimeError("UNIMPLEMENTED")

    monkeypatch.setattr(launching, "_compiled", {})
    monkeypatch.setattr(
        launching,
        "mapped",
        lambda kernel, as_one=True: (
            SimpleNamespace(lower=refuse) if as_one else real(kernel, as_one=False)
        ),
    )
    assert tj.design(SMALL[0], device="cpu").risk == pytest.approx(expected.risk, rel=1e-12)


def test_batches_spread_over_all_devices():
    script = """
import jax, numpy as np, tandemjax as tj
from tandemjax.solvers import launching
real, used = launching.launch, set()
def watching(*given, **named):
    used.update(jax.numpy.zeros(()).devices())
    return real(*given, **named)
launching.launch = watching
grid = tj.sweep(snr_db=np.linspace(-9, 0, 200), rate=3, sensors=5, device="cpu")
print(len(used), repr(grid.error_probability.sum().item()))
"""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    grid = tj.sweep(snr_db=np.linspace(-9, 0, 200), rate=3, sensors=5, device="cpu")
    assert done.stdout.split() == ["3", repr(grid.error_probability.sum().item())], done.stderr
