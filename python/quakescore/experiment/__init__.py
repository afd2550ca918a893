"""Whole experiments from one TOML file: models × windows × grids × tests, with a report."""

from quakescore.experiment._outcome import Failure, Outcome, Standing
from quakescore.experiment._runner import run

__all__ = ["Failure", "Outcome", "Standing", "run"]
