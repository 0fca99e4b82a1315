"""Lists of zones, between NumPy's rows and the blocks that compiled code works on."""

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.jit.native import LANES, aligned, view, whole_blocks
from moipactor.solvers.kernel.tree.state import HUGE, Zones


def make_zones(objectives: int, width: int, capacity: int) -> Zones:
    data = aligned((capacity + LANES) * width)
    return Zones(objectives=objectives, width=width, capacity=capacity, data=data)


def _blocks(zones: Zones) -> Floats:
    data: Floats = view(zones.data)[: whole_blocks(zones.count) * zones.width]
    return data.reshape(-1, zones.width, LANES).transpose(0, 2, 1)


def read_zones(zones: Zones) -> Floats:
    """Return a copy, with a row for each corner."""
    return _blocks(zones).copy().reshape(-1, zones.width)[: zones.count]


def write_zones(zones: Zones, corners: Floats) -> None:
    """Replace the corners. Any coordinates that these lack are `HUGE`."""
    rows = np.full((whole_blocks(len(corners)), zones.width), HUGE)
    rows[: len(corners), : corners.shape[1]] = corners
    zones.count = len(corners)
    _blocks(zones)[:] = rows.reshape(-1, LANES, zones.width)
