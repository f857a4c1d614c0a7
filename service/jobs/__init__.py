"""Submitting, watching, cancelling and deleting jobs."""
