"""The mathematics: arrays in, frozen results out, a sub-package per method."""
