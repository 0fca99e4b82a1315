"""Gives the kernel only the part of a large model that can matter. Start at `trees`."""
