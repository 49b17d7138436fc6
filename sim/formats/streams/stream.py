"""Numbered images. One that cannot be had is an error value, not an exception."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from sim.common.errors import InputError
from sim.common.kernels import Array


class Stream(Protocol):
    first: int
    last: int
    rate: float | None  # A video's nominal one.
    in_order_only: bool  # Its files' names do not say which frames they are.
    stamps: Array | None  # Its own time for each number from `first` to `last`, s.

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        """The images with these numbers, which do not descend."""
