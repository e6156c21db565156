"""Dagster's view of a home: assets, checks, jobs, automation and resources. No mathematics is done here."""
