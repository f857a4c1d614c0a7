"""Trendsmith: the Python client, the command line and the embedded servers."""
