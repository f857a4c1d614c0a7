"""The Newton system of a trend filter, solved on a chain, on a graph or on the null space of D."""
