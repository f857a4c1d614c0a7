"""Read-only pages that need no key: one for a job, or for a schedule's latest result."""
