"""Jobs that run again by the clock, on the newest version of a dataset."""
