"""One line of the benchmark's table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """`measured` gives the raw figures in words; `ratio` is held against `target`, if there is one."""

    work: str
    measured: str
    ratio: float
    target: float | None = None
    at_most: bool = False

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target
