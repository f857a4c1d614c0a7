"""Three exact ways to work with K = R + diag(noise) = LL', where R is the correlation of f.

`dense` costs n³ and suits everything, `toeplitz` n² on an even grid, and `state_space` n for the
Matérn kernels. Everything here is in units of α = 1, and `columns` has shape (p, n).
"""
