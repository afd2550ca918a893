import matplotlib.pyplot as plt
import numpy as np
import pytest

import quakescore as qs
from quakescore.errors import InputError
from support import catalog_of, forecast_of

plots = qs.plots


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def figures(models, events):
    """Every figure, for some models of which the first rules an event out."""
    random = np.random.default_rng(1)
    names = [f"_a $^model$ with a long name that goes on and on, number {i}" for i in range(models)]
    forecasts = [
        forecast_of(
            random.random((6, 3)) * (np.arange(6) >= (i == 0))[:, None],
            name=name,
            start="2010",
            end="2011",
        )
        for i, name in enumerate(names)
    ]
    first, other = forecasts[0], forecast_of(np.ones((6, 3)), start="2010", end="2011")
    catalog = catalog_of(first, np.arange(18) < events, time=["2010-06"] * events)
    few = {"num_simulations": 200, "seed": 1}
    spatial = [qs.poisson.spatial_test(each, catalog, **few) for each in forecasts]
    series = qs.series.evaluate(
        [first, first.replace(start="2012", end="2013")], catalog, "N,L", **few
    )
    powers = {
        name: qs.power.estimate(other, other, num_events=[2, 200], trials=5, **few)
        for name in names
    }
    curves = [qs.alarm.molchan(each, catalog) for each in forecasts]
    simulated = qs.CatalogForecast.from_catalogs(
        [other.simulate(seed=i) for i in range(9)],
        other.grid,
        other.magnitudes,
        start="2010",
        end="2011",
    )
    return [
        (plots.consistency, spatial),
        (plots.distribution, spatial[0]),
        (plots.distribution, series["N"][0]),
        (
            plots.information_gain,
            *(
                [test(each, other, catalog) for each in forecasts]
                for test in (qs.compare.t_test, qs.compare.w_test)
            ),
        ),
        (plots.tournament, qs.compare.tournament([*forecasts, other], catalog, **few)),
        (plots.scores_through_time, series["L"]),
        (plots.calibration, qs.series.calibration_test(series["N"], seed=1)),
        (plots.rejections, dict.fromkeys(names, (0.1, 0.2))),
        (plots.molchan, curves),
        (plots.concentration, curves),
        (plots.roc, [qs.alarm.roc(each, catalog) for each in forecasts]),
        (plots.power_curves, powers),
        (plots.power_table, powers),
        (plots.rate_map, first, catalog),
        (plots.score_map, first.grid, qs.poisson.cell_scores(first, catalog), catalog),
        (plots.grid_map, qs.QuadtreeGrid.uniform(3), catalog),
        (plots.event_map, catalog),
        (plots.magnitude_time, catalog),
        *(
            (plot, catalog, each)
            for plot in (plots.magnitude_frequency, plots.cumulative_counts)
            for each in (None, first, simulated)
        ),
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("models", "events"), [(1, 7), (20, 7), (2, 0)])
def test_every_figure_is_labelled_and_nothing_is_clipped(models, events):
    cases = figures(models, events)
    assert {plot.__name__ for plot, *_ in cases} == set(plots.__all__)
    for plot, *inputs in cases:
        ax = plot(*inputs)
        ax.figure.canvas.draw()
        drawn, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches.padded(0.02)
        assert page.contains(*drawn.min), plot.__name__
        assert page.contains(*drawn.max), plot.__name__
        assert ax.get_xlabel(), plot.__name__
        plt.close(ax.figure)


@pytest.mark.filterwarnings("ignore::quakescore.errors.QuakescoreWarning")
@pytest.mark.parametrize("events", [False, True])
def test_real_maps_keep_their_colour_bars(gear1, helmstetter, training, cmt, events):
    tiles = qs.QuadtreeGrid.from_catalog(training, max_events=25)
    for forecast in (gear1, gear1.regrid(tiles), helmstetter):
        figure = plots.rate_map(forecast, cmt if events else None).figure
        figure.canvas.draw()
        assert figure.get_tightbbox().x1 <= figure.bbox_inches.x1


def test_draws_on_given_axes_and_verdicts_differ_in_shape(gear1, cmt):
    results = [qs.poisson.number_test(gear1.scaled(factor), cmt) for factor in (1, 1.1)]
    _, ax = plt.subplots()
    assert plots.consistency(results, ax=ax) is ax
    assert len(plt.get_fignums()) == 1
    assert [line.get_marker() for line in ax.lines if line.get_marker() != "None"] == ["X", "s"]
    assert tuple(ax.lines[0].get_xdata()) == results[0].critical_range
    with pytest.raises(InputError, match="one test"):
        plots.consistency([results[0], qs.poisson.magnitude_test(gear1, cmt, num_simulations=10)])


def test_map_across_the_antimeridian():
    forecast = qs.GriddedForecast(
        [[1], [100]], qs.RegularGrid.from_origins([(-180, 0), (179, 0)], 1), [5]
    )
    ax = plots.rate_map(forecast, qs.Catalog(lon=[-179.5], lat=[0.5], magnitude=[5]))
    assert (ax.get_xlim(), ax.collections[0].get_offsets().tolist()) == ((179, 181), [[180.5, 0.5]])
    np.testing.assert_allclose(np.diff(ax.images[0].get_array()), [[-2]], rtol=1e-6)


def test_coastlines_come_from_cartopys_store(tmp_path, monkeypatch, gear1):
    import cartopy
    import shapefile

    with shapefile.Writer(
        tmp_path / "shapefiles/natural_earth/physical/ne_110m_coastline"
    ) as shores:
        shores.field("name", "C")
        shores.line([[[0, 0], [10, 5]]])
        shores.record("made up")
    monkeypatch.setitem(cartopy.config, "pre_existing_data_dir", tmp_path)
    (lines,) = plots.rate_map(gear1, coastlines=True).collections
    assert [segment.tolist() for segment in lines.get_segments()] == [[[0, 0], [10, 5]]]
