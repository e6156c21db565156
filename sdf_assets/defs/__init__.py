"""Dagster assets, checks and automation. They hold no mathematics and no SQL of note."""

import warnings

from dagster import BetaWarning

# Single-run backfills are marked beta, but Dagster's version is bounded and they are tested here.
warnings.filterwarnings("ignore", category=BetaWarning)
