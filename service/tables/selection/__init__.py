"""From a table and the `data` of a job to arrays."""
