"""Plain output: no markup is read in users' names."""

import sys
from typing import Any


def tell(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def table_text(table: Any, **options: Any) -> str:
    """A pandas table in columns."""
    return str(table.to_string(**{"index": False, "float_format": "{:.6g}".format} | options))
