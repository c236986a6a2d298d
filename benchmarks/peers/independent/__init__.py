"""Each model written out again, as someone who wanted speed from a general solver would write it.

`stages(sets, end)` gives a duration and a (sets, coefficients) array for each stretch between switches, with every term
of parameters alone worked out. `rates(y, c)` is plain arithmetic, so that floats, numba, JAX and heyoka all take it; it
returns numbers, or arrays to be joined if `IN_BLOCKS`. `outputs` takes the (states, sets) at the end.
"""
