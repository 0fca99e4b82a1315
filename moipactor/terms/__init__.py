"""The words that models, solvers, algorithms and the runtime have in common."""
