import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import quakescore as qs
from quakescore.errors import InputError
from support import catalog_of, forecast_of

FOUR = forecast_of([4, 2, 2, 1])
EVENTS = catalog_of(FOUR, [2, 1, 0, 1])


def test_trajectory_by_hand_with_ties():
    curve = qs.alarm.molchan(FOUR, EVENTS)
    np.testing.assert_allclose([curve.tau, curve.nu], [[0, 0.25, 0.75, 1], [1, 0.5, 0.25, 0]])
    np.testing.assert_allclose(curve.area_skill, [0, 0.25, 0.5, 0.59375])
    assert curve.area_skill_score == pytest.approx(qs.alarm.area_skill_test(FOUR, EVENTS).statistic)
    np.testing.assert_allclose(
        qs.alarm.molchan(FOUR, EVENTS, count="cells").nu, [1, 2 / 3, 1 / 3, 0]
    )
    np.testing.assert_allclose(
        qs.alarm.molchan(FOUR, EVENTS, reference=FOUR).tau, [0, 4 / 9, 8 / 9, 1]
    )
    tau, nu = curve.confidence_bound(0.05)
    np.testing.assert_allclose(stats.binom.sf(4 * (1 - nu) - 1, 4, tau), 0.05)


def test_set_of_alarms():
    table = qs.alarm.contingency(
        qs.AlarmFunction([True, False, True, False], FOUR.grid), catalog_of(FOUR, [3, 1, 0, 0])
    )
    assert (table.hits, table.misses, table.hit_rate, table.miss_rate) == (3, 1, 0.75, 0.25)
    assert (table.false_alarm_rate, table.false_alarm_ratio, table.tau) == pytest.approx(
        (0.5, 0.5, 0.5)
    )
    none = qs.alarm.contingency(qs.AlarmFunction([False] * 4, FOUR.grid), EVENTS)
    assert (none.hits, none.tau) == (0, 0)
    with pytest.raises(InputError, match="True and False"):
        qs.alarm.contingency(qs.AlarmFunction([3, 2, 1, 0], FOUR.grid), EVENTS)


@given(st.lists(st.tuples(st.integers(-4, 4), st.booleans()), max_size=40))
def test_roc_area_is_mann_whitney(cells):
    values, active = np.array([(0, 1), (1, 0), *cells]).T
    forecast = forecast_of(np.ones(len(values)))
    curve = qs.alarm.roc(qs.AlarmFunction(values, forecast.grid), catalog_of(forecast, active))
    statistic = stats.mannwhitneyu(
        values[active == 1], values[active == 0], method="asymptotic"
    ).statistic
    assert curve.area == pytest.approx(statistic / active.sum() / (1 - active).sum())


def test_unskilled_and_perfectly_wrong_alarms():
    grid = qs.RegularGrid.world(1)
    catalog = qs.GriddedForecast.uniform(grid, [5]).simulate(30, seed=1)
    noise = np.random.default_rng(2).normal(size=len(grid))
    null = qs.alarm.area_skill_test(qs.AlarmFunction(noise, grid), catalog, seed=3).distribution
    assert (null.mean(), null.var()) == pytest.approx((0.5, 1 / (12 * 30)), rel=0.02)
    noise[grid.locate(catalog.lon, catalog.lat)] = -np.inf
    wrong, right = (
        qs.alarm.area_skill_test(qs.AlarmFunction(values, grid), catalog)
        for values in (noise, -noise)
    )
    assert wrong.statistic < 0.001
    assert (wrong.passed, right.passed) == (False, True)
    assert qs.alarm.molchan(
        qs.AlarmFunction(noise, grid), catalog
    ).area_skill_score == pytest.approx(wrong.statistic)


@pytest.mark.parametrize("grid", [qs.RegularGrid.world(0.5), qs.QuadtreeGrid.uniform(6)])
def test_uniform_forecast_has_no_skill_on_unequal_cells(grid, cmt):
    curve = qs.alarm.molchan(qs.GriddedForecast.uniform(grid, [5.95, 6.05, 7]), cmt)
    assert (curve.tau.tolist(), curve.area_skill_score) == ([0, 1], 0.5)


def test_space_magnitude_and_no_events():
    forecast = forecast_of([[4, 1], [3, 2]])
    curve = qs.alarm.molchan(
        forecast, catalog_of(forecast, [[0, 0], [0, 1]]), by_magnitude=True, reference=forecast
    )
    np.testing.assert_allclose([curve.tau, curve.nu], [[0, 0.4, 0.7, 0.9, 1], [1, 1, 1, 0, 0]])
    for function in (qs.alarm.molchan, qs.alarm.roc, qs.alarm.area_skill_test):
        assert "no target events" in function(FOUR, EVENTS[:0]).reason
    with pytest.raises(InputError, match="regions differ"):
        qs.alarm.molchan(FOUR, EVENTS, reference=forecast)
