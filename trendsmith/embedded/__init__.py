"""The whole service on one machine: Postgres and Valkey from wheels, the API and the workers."""
