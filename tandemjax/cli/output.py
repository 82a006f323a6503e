"""Plain output: no markup is read in users' names."""

import sys
from typing import Any


def tell(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def print_table(table: Any, **options: Any) -> None:
    """Print a pandas table."""
    print(table.to_string(**{"index": False, "float_format": "{:.6g}".format} | options))
