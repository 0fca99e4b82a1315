"""Turns `tree` and `presolve` into machine code with Numba, and loads that code without Numba."""
