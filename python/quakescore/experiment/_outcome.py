"""What comes of an experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from quakescore.results import Result


@dataclass(frozen=True, kw_only=True)
class Failure:
    """Tasks of one model that could not be done, and why."""

    model: str
    message: str
    num_tasks: int


@dataclass(frozen=True, kw_only=True)
class Standing:
    """A model's place on one grid, by its point-process log-likelihood summed over the windows."""

    model: str
    rank: int | None
    """From 1; None if the model cannot be ranked, for the given `reason`."""
    log_likelihood: float
    information_gain: float
    """Over the best model, in nats an earthquake."""
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The results and rankings on each grid, by its name. The forecasts' own grids are "native"."""

    results: Mapping[str, tuple[Result, ...]]
    rankings: Mapping[str, tuple[Standing, ...]]
    failures: tuple[Failure, ...]
    num_computed: int
    """The tasks that this run did, as against those that it found done."""
    num_reused: int
    report: Path
