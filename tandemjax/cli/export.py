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
    out: Annotated[
        Path | None, Option(help="A .h or .csv file. Default: print the header.")
    ] = None,
    prefix: Annotated[str, Option(help="The start of every name in the header.")] = "tandem",
) -> None:
    """Write a design as one C99 header with no dependencies, or its thresholds as CSV.

    The CSV file has a row for each interval of a reading that sends one message.
    """
    if out and out.resolve() == design.resolve():
        raise InputError(f"out would overwrite the design in {design}")
    detector = load_design(design)
    if out and out.suffix.lower() == ".csv":
        from tandemjax.io.csv_output import to_csv  # It loads pandas.

        write_text(out, to_csv(detector.regions()))
        print(f"Wrote {out}")
        return
    header, size = c_header(detector, prefix)
    if out is None:
        print(header, end="")
        tell(size)
    else:
        write_text(out, header)
        print(f"Wrote {out}\n{size}")
