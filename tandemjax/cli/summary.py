"""The short table that ends a sweep."""

from tandemjax.cli.output import table_text
from tandemjax.sweeping import results

_SUMMARY_ROWS = 20


def summary(outcome: results.Outcome) -> str:
    """Every setting of a small sweep; for a large one, the range of errors along its long axes."""
    dataset = results.to_dataset(outcome)
    table, dims = results.to_table(dataset), list(dataset["error_probability"].dims)
    if len(table) <= _SUMMARY_ROWS:
        return table_text(table[[*dims, *dataset.data_vars]].drop(columns="converged"))
    kept = sorted(dims, key=dataset.sizes.__getitem__)
    while kept and table.groupby(kept).ngroups > _SUMMARY_ROWS:
        kept.pop()
    ranges = table.groupby(kept or (lambda _: 0), sort=False).agg(
        settings=("converged", "size"),
        converged=("converged", "sum"),
        lowest_error=("error_probability", "min"),
        highest_error=("error_probability", "max"),
    )
    return table_text(ranges.reset_index(drop=not kept))
