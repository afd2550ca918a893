"""A pyCSEP script for the catalog-based tests. Arguments: a ComCat file, the Landers file."""

import json
import sys

import csep
from csep.core import catalog_evaluations, regions
from csep.utils import time_utils

first, last = (
    time_utils.strptime_to_utc_datetime(f"1992-{month}-28 11:57:35.0") for month in (6, 7)
)
region = regions.create_space_magnitude_region(
    regions.california_relm_region(), regions.magnitude_bins(4.95, 8.95, 0.1)
)
model = csep.load_catalog_forecast(
    sys.argv[2], start_time=first, end_time=last, region=region, apply_filters=True
)
model.filters = [f"origin_time >= {model.start_epoch}", f"origin_time < {model.end_epoch}"]
model.get_expected_rates()
events = csep.load_catalog(sys.argv[1]).filter(model.filters).filter_spatial(model.region)

names = "number", "magnitude", "pseudolikelihood", "spatial"
results = [
    getattr(catalog_evaluations, f"{name}_test")(model, events, verbose=False) for name in names
]
for result in results:
    result.plot(plot_args={"xy": (0.6, 0.7)})
print(
    json.dumps(
        [
            [r.name, r.observed_statistic, r.quantile, list(map(float, r.test_distribution))]
            for r in results
        ]
    )
)
