"""Solutions read from a large file. As dictionaries they would take ten times the memory."""

from array import array
from collections.abc import ItemsView, Iterator, Mapping
from functools import cached_property


class Packer:
    """Numbers the variables of the solutions that it packs."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def pack(self, solution: dict[str, int | float]) -> "PackedSolution":
        if not solution.keys() <= self._numbers.keys():
            for name in solution:
                if self._numbers.setdefault(name, len(self.names)) == len(self.names):
                    self.names.append(name)
        numbers = array("H" if len(self.names) <= 2**16 else "L")
        numbers.extend(map(self._numbers.__getitem__, solution))
        try:
            return PackedSolution(self.names, numbers, bytes(solution.values()))  # type: ignore[arg-type]
        except (TypeError, ValueError):  # not all are small whole numbers
            return PackedSolution(self.names, numbers, tuple(solution.values()))


class PackedSolution(Mapping[str, int | float]):
    def __init__(
        self, names: list[str], numbers: "array[int]", levels: bytes | tuple[int | float, ...]
    ) -> None:
        self._names, self._numbers, self._levels = names, numbers, levels

    def items(self) -> ItemsView[str, int | float]:
        return dict(zip(self, self._levels, strict=True)).items()

    @cached_property
    def _unpacked(self) -> dict[str, int | float]:
        return dict(self.items())

    def __getitem__(self, name: str) -> int | float:
        return self._unpacked[name]

    def __iter__(self) -> Iterator[str]:
        return map(self._names.__getitem__, self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(self._unpacked)
