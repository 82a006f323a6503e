"""`tandemjax export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tandemjax.atomic import write_text
from tandemjax.checks import InputError
from tandemjax.cli import flags
from tandemjax.cli.output import tell
from tandemjax.io.c_header import c_header
from tandemjax.io.design_file import load_design


def command(
    design: flags.DesignFile,
    out: Annotated[Path | None, Option(help="The header. Default: standard output.")] = None,
    prefix: Annotated[str, Option(help="The start of every name in the header.")] = "tandem",
) -> None:
    """Write a design as one C99 header with no dependencies."""
    if out and out.resolve() == design.resolve():
        raise InputError(f"out would overwrite the design in {design}")
    header, size = c_header(load_design(design), prefix)
    if out is None:
        print(header, end="")
        tell(size)
    else:
        write_text(out, header)
        print(f"Wrote {out}\n{size}")
