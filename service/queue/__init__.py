"""The state of jobs and shards. Postgres decides everything; a message only wakes a worker.

Shards run at least once and commit exactly once. Rows are locked in one order, which rules out
deadlock: schedule, job, shard, dataset, storage, duration bucket.
"""
