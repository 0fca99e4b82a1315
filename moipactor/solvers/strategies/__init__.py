"""Ways to shrink the open region with a back end."""
