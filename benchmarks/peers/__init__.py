"""The other solvers, and the problems that they share with gsa."""
