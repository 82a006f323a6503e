"""Draws every picture in this folder. Run it with `make gallery`."""

import shutil
import sys
import tempfile
from pathlib import Path

from tandemjax.cli import run

PLOTS = Path(__file__).resolve().parent
SWEEPS = PLOTS.parent / "sweeps"


def tandemjax(line: str, *paths: object) -> None:
    if status := run([*line.split(), *map(str, paths)]):
        sys.exit(status)


def main(scratch: Path) -> None:
    for name in ("headline", "rate-against-length", "hypotheses"):
        tandemjax("sweep", SWEEPS / f"{name}.toml", "--out", scratch / name)
    pictures = {
        "headline": ("headline", "--x snr_db --hue rate"),
        "rate-against-length": ("rate-against-length", "--x sensors --hue rate --col snr_db"),
        "heat-map": ("rate-against-length", "--x sensors --y rate --select snr_db=-5"),
        "hypotheses": ("hypotheses", "--x snr_db --hue rate --col hypotheses"),
    }
    for picture, (name, flags) in pictures.items():
        tandemjax(f"plot {flags}", scratch / name, "--out", PLOTS / f"{picture}.png")

    design = scratch / "design.json"
    tandemjax("design --snr-db -5 --rate 3 --sensors 6 --out", design)
    tandemjax("plot", design, "--out", PLOTS / "regions.png")
    tandemjax(
        "design --snr-db -5 --rate 3 --sensors 20 --method paper --iterations 6 --out", design
    )
    tandemjax("plot --history", design, "--out", PLOTS / "history.png")

    tandemjax("reproduce binary-0db tails --out", scratch)
    for name in ("binary-0db.png", "tails.png"):
        shutil.copy(scratch / name, PLOTS / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
