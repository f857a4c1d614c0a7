"""Postgres: the models, connections and migrations."""
