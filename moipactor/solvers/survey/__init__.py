"""Plans and a proven gap. The coordinator uses `chart` too, so this file imports nothing."""
