"""How good the default method's designs are, on the reference cases and on fresh random ones."""

import numpy as np
from cases import (
    chain_cases,
    gaussian_cases,
    hard_cases,
    like_sensors,
    limited_cases,
    parallel_cases,
    tree_cases,
)
from harness import Setting, describe_machine, run_baseline, shortfall, timed

import tandemjax as tj

FRESH = 300


def designed(cases: list) -> tuple[np.ndarray, float]:
    """The risks, each case by itself, and the time of the slowest with its compiling."""
    runs = [timed(lambda one=network: tj.design(one).risk) for network, _ in cases]
    return np.array([error for _, error in runs]), max(seconds for seconds, _ in runs)


def report(name: str, cases: list, margins: dict[str, float]) -> None:
    errors, slowest = designed(cases)
    print(f"{name}: {len(cases)} cases, the slowest {slowest:.1f} s")
    for key, margin in margins.items():
        ratios = errors / [row[key] for _, row in cases]
        print(
            f"  within {margin:.1%} of {key}: {np.mean(ratios <= 1 + margin):.1%}; "
            f"error over it: worst {ratios.max():.4f}, best {ratios.min():.3g}",
            flush=True,
        )


def report_hard_chains() -> None:
    cases = hard_cases()
    networks, best = [network for network, _ in cases], [row["best_known"] for _, row in cases]
    for seed in range(3):
        gaps = shortfall([one.risk for one in tj.design_many(networks, seed=seed)], best)
        print(
            f"hard_chains, seed {seed}: {np.mean(gaps <= 0.25):.1%} within a shortfall of 0.25%; "
            f"worst {gaps.max():.2f}%, best {gaps.min():.2f}%",
            flush=True,
        )
    print(f"  the slowest, warm: {designed(cases)[1]:.1f} s")


def fresh_cases() -> list:
    rng = np.random.default_rng(2026)
    settings = [
        Setting(
            int(rng.choice([2, 2, 3, 4])),
            round(rng.uniform(-12, 14), 1),
            int(rng.choice([1, 1, 2, 2, 3, 3, 4])),
            int(rng.choice([2, 3, 4, 5, 7, 10, 14, 20])),
        )
        for _ in range(FRESH)
    ]
    _, errors = run_baseline(settings)
    pairs = zip(settings, errors, strict=True)
    return [(like_sensors(*setting), {"paper_method": error}) for setting, error in pairs]


def main() -> None:
    describe_machine()
    paper = {"paper_method": 0.002}
    report("gaussian_targets", gaussian_cases("gaussian_targets"), {"best_known": 0.005} | paper)
    report("headline_baseline", gaussian_cases("headline_baseline"), paper)
    report("mixed_chains", chain_cases("mixed_chains"), {"best_known": 0.01})
    report("one_bit_chains", chain_cases("one_bit_chains"), {"optimum": 0.001})
    report("false_alarm", limited_cases(), {"best_known_miss": 0.01})
    report("small_trees", tree_cases(), {"optimum": 0.001})
    report("parallel", parallel_cases(), {"common_rule": 0.01})
    report("fresh Gaussian settings", fresh_cases(), paper)
    report_hard_chains()


if __name__ == "__main__":
    main()
