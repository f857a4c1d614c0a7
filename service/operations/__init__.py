"""Health, metrics and the chores that keep a deployment running unattended."""
