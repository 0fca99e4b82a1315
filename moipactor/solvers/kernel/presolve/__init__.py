"""Shrinks a core, as machine code and in exact arithmetic. Start at `rounds`."""
