"""Branch and bound, which runs as machine code. Start at `cover`, then `descent`."""
