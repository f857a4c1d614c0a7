"""The runtime: Celery workers claim shards, run a method's steps and commit what they gave."""
