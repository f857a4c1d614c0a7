"""Checks of the data that the methods share. Each names a place and a remedy."""
