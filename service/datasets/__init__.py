"""Uploaded tables, by name and version."""
