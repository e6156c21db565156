"""Lines among a table's rows that are no rows: titles, totals and footers, and lines that are malformed."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sdf_core.errors import UserError

MOST_SET_ASIDE = 100_000
_MOST_FAULTS_NAMED, _MOST_LINES_NAMED = 10, 100
LONGEST_VALUE = 100  # characters; matching a longer text against the patterns below could take very long
TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|average|mean|count|end|合計|小計|合计|小计)\b"
NUMBER = r"^[\s\"$€£¥+−-]*[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?[\s\"$€£¥]*$"


class BadRowsError(UserError):
    """Rows that are malformed in the same way. The message names the first of them."""

    def __init__(self, name: str, unit: str, lines: Sequence[int], cause: str) -> None:
        self.fault = f"{name}, {unit} {lines[0]}: {cause}"
        self.name, self.lines = name, lines
        super().__init__(f"{self.fault} To load the other rows, pass --skip-bad-rows.")


@dataclass
class SetAside:
    """The lines of one table that gave no row. Each is recorded once, however often the table is read."""

    skips_bad_rows: bool = False
    remarks: dict[int, str] = field(default_factory=dict)
    # For each line that was skipped, what was wrong with the first line of its kind.
    bad_rows: dict[int, str] = field(default_factory=dict)

    def add_remark(self, name: str, line: int, text: str) -> None:
        self.remarks[line] = text[:500]
        self._check_size(name)

    def skip_or_raise(self, error: BadRowsError) -> None:
        if not self.skips_bad_rows:
            raise error
        self.bad_rows.update(dict.fromkeys(error.lines, error.fault))
        self._check_size(error.name)

    def describe_bad_rows(self, unit: str) -> list[str]:
        """One sentence for each fault. Beyond the first few faults, only the lines are given."""
        lines_by_fault: dict[str, list[int]] = defaultdict(list)
        for line in sorted(self.bad_rows):
            lines_by_fault[self.bad_rows[line]].append(line)
        faults = list(lines_by_fault.items())
        sentences = [
            f"Skipped {fault}" + (f" Likewise {_listed(unit, lines[1:])}." if lines[1:] else "")
            for fault, lines in faults[:_MOST_FAULTS_NAMED]
        ]
        others = sorted(line for _, lines in faults[_MOST_FAULTS_NAMED:] for line in lines)
        return sentences + ([f"Also skipped {_listed(unit, others)}."] if others else [])

    def _check_size(self, name: str) -> None:
        if len(self.remarks) + len(self.bad_rows) > MOST_SET_ASIDE:
            raise UserError(f"{name}: more than {MOST_SET_ASIDE:,} of its lines are not rows of its table.")


def _listed(unit: str, lines: list[int]) -> str:
    more = f" and {len(lines) - _MOST_LINES_NAMED:,} more" if len(lines) > _MOST_LINES_NAMED else ""
    return f"{unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_MOST_LINES_NAMED]))}{more}"


def shape(cell: str) -> str:
    """The kinds of a cell's characters: 9-9-9 for a date, and a9a9 for an option's symbol."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", " ".join(cell.split())))


def is_remark(cells: Sequence[str], row_starts: Collection[str], is_last: bool) -> bool:
    """Whether a line with too few or too many cells is a remark, and not a damaged row.

    `row_starts` holds the shapes of the first cells of whole rows. A download can break off in the last
    line, so that line is never taken for a remark if it begins like a row.
    """
    filled = [cell for cell in cells if cell.strip()]
    if re.match(TOTAL, filled[0]):
        return True
    values = [value for cell in filled for value in re.split(r"[,;\t|]", cell)]
    if sum(bool(re.match(NUMBER, value[:LONGEST_VALUE])) for value in values) > 1:
        return False
    if not re.search(r"\w", "".join(filled)):  # a rule, such as -----
        return True
    start = shape(cells[0])
    begins_like_a_row = "a" not in start or any(usual.startswith(start) for usual in row_starts)
    return not begins_like_a_row or (not is_last and (len(filled) == 1 or "9" not in shape("".join(filled))))
