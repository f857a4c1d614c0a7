"""What the methods on densities share: smoothing the histograms, and describing the fit."""
