"""What the methods on densities share: options, figures and the checked histograms."""
