"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import Literal

DateOrder = Literal["day-first", "month-first"]
TimeUnit = Literal["s", "min", "h", "hhmm"]


@dataclass(frozen=True)
class ReadOptions:
    headings: Mapping[str, str] = field(default_factory=dict)
    """The file's heading for a column, by the column's plain name. An empty heading leaves the column out."""
    headings_key: str = ""
    """The scenario key that sets `headings`, for messages. Empty where the format fixes them."""
    sheet: str | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit | None = None
    """What a time that is a bare number counts."""
    zone: tzinfo | None = None
    day_starts: float = 0.0
    """Seconds after midnight. What starts earlier belongs to the night of the day before."""
    skip_bad_rows: bool = False
    day: date | None = None
    """The only date that is wanted. A bad row of another date is no fault."""

    @property
    def sheet_key(self) -> str:
        """The scenario key that sets `sheet`, for messages."""
        if self.headings_key.endswith("place_columns"):
            return f"{self.headings_key}.layer"
        return self.headings_key.replace("columns", "sheet")


PLAIN = ReadOptions()
