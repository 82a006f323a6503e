import io

import numpy as np
import pytest
import xarray as xr
from oracles import random_network, random_tables

import tandemjax as tj
from tandemjax.figures.overview import overview


def made_up(**axes):
    values = np.random.default_rng(0).uniform(1e-4, 0.4, [len(axis) for axis in axes.values()])
    return xr.Dataset({"error_probability": (list(axes), values)}, coords=axes)


def legend_of(figure):
    (legend,) = figure.legends
    return [text.get_text() for text in legend.get_texts()]


def assert_nothing_is_clipped(figure):
    figure.canvas.draw()
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0) >= 0
    assert drawn.x1 <= figure.get_figwidth()
    assert drawn.y1 <= figure.get_figheight()
    for legend in figure.legends:
        assert not any(
            legend.get_window_extent().overlaps(one.get_tightbbox()) for one in figure.axes
        )


def test_lines_carry_the_data_and_the_baselines_that_apply():
    grid = tj.sweep(snr_db=[0, -5], rate=[1, 2], sensors=4)
    figure = tj.plot_grid(grid, x="snr_db", hue="rate")
    (panel,) = figure.axes
    assert legend_of(figure) == ["1 bit", "2 bits", "Centralized", "Swaszek, 1 bit", "Cover, 1 bit"]
    assert (panel.get_yscale(), panel.get_xlabel()) == ("log", "SNR per sensor (dB)")
    np.testing.assert_array_equal(panel.lines[1].get_ydata(), grid.error_probability[::-1, 1])
    np.testing.assert_allclose(panel.lines[3].get_ydata(), tj.baselines.swaszek([-5, 0], 4))
    assert legend_of(tj.plot_grid(grid.sel(rate=2), x="snr_db")) == ["Centralized"]
    assert not tj.plot_grid(grid.sel(rate=2), x="snr_db", baselines=False).legends
    assert_nothing_is_clipped(figure)


def test_a_baseline_that_applies_at_one_point_is_marked_there():
    grid = tj.sweep(snr_db=0, rate=1, sensors=1, noise=["gaussian", "laplace"])
    figure = tj.plot_grid(grid, x="noise")
    assert legend_of(figure) == ["Centralized, Gaussian"]
    assert figure.axes[0].lines[1].get_markevery() == [0]


def test_a_four_by_four_grid_shows_every_value():
    grid = made_up(snr_db=range(5), rate=[1, 2], sensors=[2, 4, 8, 16], hypotheses=[2, 3, 4, 5])
    grid.error_probability[0, 0, 3, 3] = 1e-20
    figure = tj.plot_grid(grid, "snr_db", "rate", "sensors", "hypotheses")
    assert len(figure.axes) == 16
    assert len({panel.get_ylim() for panel in figure.axes}) == 1
    assert figure.axes[0].get_ylim()[0] < 1e-20
    assert_nothing_is_clipped(figure)


def test_a_heat_map():
    grid = made_up(snr_db=range(9), flip=[0, 0.01, 0.1])
    figure = tj.plot_grid(grid, x="snr_db", y="flip")
    np.testing.assert_array_equal(
        figure.axes[0].collections[0].get_array(), grid.error_probability.T
    )
    assert_nothing_is_clipped(figure)


@pytest.mark.parametrize("role", ["hue", "y"])
@pytest.mark.parametrize("blank", [slice(1, 2), slice(None)])
def test_zero_and_missing_values_are_left_out_with_a_note(role, blank):
    grid = made_up(snr_db=range(3), rate=[1, 2])
    grid.error_probability[blank] = [0, np.nan]
    figure = tj.plot_grid(grid, "snr_db", **{role: "rate"})
    count = len(range(3)[blank])
    assert f"{count} missing and {count} zero" in figure.get_supxlabel()
    assert_nothing_is_clipped(figure)


def test_users_labels_stay_text():
    names = ["$\\bad{$", "_hidden", "a $1 or $2 part with a name far too long for one line"]
    grid = made_up(_kind=names, cost=names, site=names[:2], where=names[:1])
    grid["cost"].attrs = {"long_name": "$\\also{$", "units": "$"}
    figure = tj.plot_grid(grid, x="cost", hue="_kind", row="site")
    assert legend_of(figure)[:2] == ["_kind = $\\bad{$", "_kind = _hidden"]
    assert_nothing_is_clipped(figure)
    for kind in ("pdf", "svg"):
        figure.savefig(io.BytesIO(), format=kind)


def test_an_axis_without_a_role_is_named_with_the_remedy():
    grid = made_up(snr_db=range(3), rate=[1, 2])
    with pytest.raises(ValueError, match=r"'rate' has 2 values.*sel\(rate=1\).*--select rate=1"):
        tj.plot_grid(grid, x="snr_db")
    with pytest.raises(ValueError, match="did you mean 'snr_db'"):
        tj.plot_grid(grid, x="snr", hue="rate")


@pytest.mark.parametrize(
    "axes", [{}, {"a": [1]}, {"a": range(40), "b": range(30)}, {name: [1, 2] for name in "abcde"}]
)
def test_any_sweep_has_an_overview(axes):
    assert_nothing_is_clipped(overview(made_up(**axes)))


def test_pictures_of_one_design():
    network = random_network(0, hypotheses=3, sensors=3)
    result = tj.evaluate(network, random_tables(network, 0))
    regions, history = tj.plot_regions(result), tj.plot_history(result)
    assert [one.collections[0].get_array().shape[:2] for one in regions.axes[:3]] == [
        table.shape for table in result.tables
    ]
    np.testing.assert_array_equal(history.axes[0].lines[0].get_ydata(), result.history)
    assert_nothing_is_clipped(regions)
    assert_nothing_is_clipped(history)


def test_the_command(cli, tmp_path):
    tj.sweep(snr_db=[-1, 0], rate=[1, 2], sensors=[2, 3], out="here")
    assert "'sensors' has 2 values" in cli("plot here --x snr_db --hue rate", status=2).err
    assert "no sensors=9" in cli("plot here --select sensors=9", status=2).err
    assert ".png, .pdf or .svg" in cli("plot here --out a.doc", status=2).err
    cli("plot here --x snr-db --hue rate --select sensors=3 --out a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
