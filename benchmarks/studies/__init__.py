"""Seeded simulation studies of the estimator and its tests: python -m benchmarks.studies."""
