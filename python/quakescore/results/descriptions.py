"""What each test is called and what it asks, under the code in its result's `test` field."""

from __future__ import annotations

from typing import Literal, NamedTuple


class Description(NamedTuple):
    """A test in words. `tail` is the end of the statistic's distribution that rejects."""

    title: str
    statistic: str
    tail: Literal["lower", "upper", "both"]
    question: str


_COUNT, _LIKELIHOOD = "Number of events", "Log-likelihood"
_MISFIT = "Magnitude misfit"

DESCRIPTIONS = {
    "N": Description(
        "N-test", _COUNT, "both", "Did about as many earthquakes occur as the forecast expected?"
    ),
    "L": Description(
        "L-test",
        _LIKELIHOOD,
        "lower",
        "Taking number, place and size together, "
        "are the earthquakes as likely as those that the forecast itself would produce?",
    ),
    "CL": Description(
        "CL-test",
        _LIKELIHOOD,
        "lower",
        "Given how many earthquakes occurred, do their places and sizes fit the forecast?",
    ),
    "S": Description(
        "S-test",
        _LIKELIHOOD,
        "lower",
        "Did the earthquakes occur where the forecast expected them?",
    ),
    "M": Description(
        "M-test", _LIKELIHOOD, "lower", "Do the earthquakes' magnitudes fit the forecast?"
    ),
    "NB": Description(
        "Negative binomial N-test",
        _COUNT,
        "both",
        "Allowing for clustering, did about as many earthquakes occur as the forecast expected?",
    ),
    "binary-S": Description(
        "Binary S-test",
        "Binary log-likelihood",
        "lower",
        "Counting each cell once, did earthquakes occur where the forecast expected them?",
    ),
    "binary-CL": Description(
        "Binary CL-test",
        "Binary log-likelihood",
        "lower",
        "Counting each bin once, do the earthquakes' places and sizes fit the forecast?",
    ),
    "Brier": Description(
        "Brier test",
        "Brier score",
        "lower",
        "Are the forecast's chances of an earthquake in each bin as accurate as it claims?",
    ),
    "area-skill": Description(
        "Area skill test",
        "Area skill score",
        "upper",
        "Do alarms in the forecast's highest cells catch more earthquakes than the reference "
        "would by chance?",
    ),
    "T": Description(
        "T-test",
        "Student's t",
        "both",
        "On average, does the forecast give the earthquakes a higher rate than the reference does?",
    ),
    "W": Description(
        "W-test",
        "Signed-rank z",
        "both",
        "For the typical earthquake, does the forecast give a higher rate than the reference does?",
    ),
    "binary-T": Description(
        "Binary T-test",
        "Student's t",
        "both",
        "Counting each bin once, does the forecast give the earthquakes a higher rate than the "
        "reference does?",
    ),
    "R": Description(
        "R-test",
        "Log-likelihood ratio",
        "lower",
        "If the forecast were true, could the reference do this well against it?",
    ),
    "catalog-N": Description(
        "Catalog N-test",
        _COUNT,
        "both",
        "Is the number of earthquakes usual among the simulated catalogs?",
    ),
    "catalog-M": Description(
        "Catalog M-test",
        _MISFIT,
        "upper",
        "Are the magnitudes as close to the forecast's as those of its simulated catalogs?",
    ),
    "catalog-PL": Description(
        "Pseudo-likelihood test",
        "Pseudo-log-likelihood",
        "lower",
        "Taking number and place together, "
        "are the earthquakes as likely as the simulated catalogs?",
    ),
    "catalog-S": Description(
        "Catalog S-test",
        "Mean log-probability of an event's cell",
        "lower",
        "Did the earthquakes occur where the simulated catalogs put them?",
    ),
    "catalog-RM": Description(
        "Resampled M-test",
        _MISFIT,
        "upper",
        "Are the magnitudes as close to the forecast's as those of simulated samples of "
        "the same size?",
    ),
    "catalog-MLL": Description(
        "MLL magnitude test",
        "Multinomial log-likelihood ratio",
        "both",
        "Could the observed and the simulated magnitudes come from one distribution?",
    ),
    "process-N": Description(
        "Model-based N-test",
        _COUNT,
        "both",
        "Is the number of earthquakes usual among the model's own simulations?",
    ),
    "process-L": Description(
        "Model-based L-test",
        "Continuous log-likelihood",
        "lower",
        "Are the earthquakes' times, "
        "places and sizes as likely as those of the model's own simulations?",
    ),
    "calibration": Description(
        "Calibration test",
        "Kolmogorov-Smirnov distance",
        "upper",
        "Over many windows, are the test's quantiles spread evenly, "
        "as they are for a true forecast?",
    ),
    "DM": Description(
        "Diebold-Mariano test",
        "Student's t",
        "both",
        "Window after window, does the forecast score better than the reference?",
    ),
}


def describe(test: str) -> Description:
    """The description of a test, or a bare one for a name from another program's file."""
    return DESCRIPTIONS.get(test) or Description(test, "Statistic", "lower", "")
