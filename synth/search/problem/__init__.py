"""A design as an optimization problem: variables, targets, and the matrices of the kernels."""
