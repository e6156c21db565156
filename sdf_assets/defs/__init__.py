"""Dagster assets, checks and automation. They hold no mathematics and no SQL of note."""

import os
import warnings

from dagster import BetaWarning

# Dagster batches the events for a database server only if told so through the environment.
os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "1000")

# Single-run backfills are marked beta, but Dagster's version is bounded and they are tested here.
warnings.filterwarnings("ignore", category=BetaWarning)
