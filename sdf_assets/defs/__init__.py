"""Dagster's view of the pipeline: assets, checks and automation."""
