"""The panels that the plots of all trend filters are made of."""
