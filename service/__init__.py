"""The HTTP service: validation, storage and the state of jobs. It runs no solver."""
