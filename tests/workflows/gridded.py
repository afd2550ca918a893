"""A pyCSEP script for the gridded tests. Arguments: a ComCat file, simulations, ["plot"]."""

import json
import sys

import csep
from csep.core import poisson_evaluations as poisson
from csep.utils import datasets, time_utils

first, last = (
    time_utils.strptime_to_utc_datetime(f"{year}-01-01 00:00:00.0") for year in (2010, 2015)
)
model = csep.load_gridded_forecast(
    datasets.helmstetter_aftershock_fname, start_date=first, end_date=last, name="all"
)
rival = csep.load_gridded_forecast(datasets.helmstetter_mainshock_fname, name="mainshocks")
events = csep.load_catalog(sys.argv[1])
events.filter([f"datetime >= {first}", f"datetime < {last}", f"magnitude >= {model.min_magnitude}"])
events = events.filter_spatial(model.region)

simulated = (
    poisson.likelihood_test,
    poisson.conditional_likelihood_test,
    poisson.magnitude_test,
    poisson.spatial_test,
)
results = [test(model, events, num_simulations=int(sys.argv[2]), seed=123456) for test in simulated]
results += [poisson.number_test(model, events)]
results += [test(model, rival, events) for test in (poisson.paired_t_test, poisson.w_test)]

if sys.argv[3:] == ["plot"]:
    from csep.utils import plots

    for result in results[:5]:
        plots.plot_poisson_consistency_test(
            result, one_sided_lower=True, plot_args={"title": result.name}
        )
    plots.plot_comparison_test(
        results[5:6], results[6:], plot_args={"xlabel": "", "xticklabels_rotation": 0}
    )
    csep.plots.plot_test_distribution(results[0])
    csep.write_json(results[0], "result.json")
    assert csep.load_evaluation_result("result.json").quantile == results[0].quantile
print(
    json.dumps(
        [[r.name, r.observed_statistic, r.quantile, r.test_distribution[:2000]] for r in results]
    )
)
