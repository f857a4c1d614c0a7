"""Celery workers: they claim shards, run the solvers and commit results."""
