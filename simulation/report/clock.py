"""Seconds of a run as the time on a local clock, and as lengths of time."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

DAY = 86400


class Clock:
    """Second 0 is midnight, unless the summary says when it is."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        self.start = datetime.fromisoformat(summary["day_start"]) if summary.get("day_start") else None
        self.zone_name = summary.get("time_zone") or ""
        try:
            self._zone = ZoneInfo(self.zone_name) if self.zone_name else None
        except (ZoneInfoNotFoundError, ValueError):
            self._zone = None

    def local(self, seconds: float) -> float:
        """Seconds since the first midnight as the clock on the wall has them, after any clock change."""
        if self.start is None:
            return seconds
        then = self.start + timedelta(seconds=seconds)
        if self._zone and self.start.tzinfo:
            then = (self.start.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(self._zone)
        midnight = datetime.combine(self.start.date(), datetime.min.time())
        return (then.replace(tzinfo=None) - midnight).total_seconds()

    def __call__(self, seconds: float) -> str:
        """Such as "08:30", or "00:15 +1" on the next day."""
        days, minutes = divmod(int(round(self.local(seconds)) // 60), DAY // 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f" {days:+}" if days else "")

    def shifts(self, first: float, last: float) -> list[tuple[float, float]]:
        """From which second the clock is how far ahead of the run's seconds, for the page's script."""
        shifts = [(first, self.local(first) - first)]
        if self._zone:
            for second in range(int(first // 900 + 1) * 900, int(min(last, first + 366 * DAY)) + 1, 900):
                if abs((ahead := self.local(second) - second) - shifts[-1][1]) > 1:
                    shifts.append((second, ahead))
        return shifts


def duration(seconds: float) -> str:
    if 0 < seconds < 0.9995:
        return f"{seconds * 1000:.{1 if seconds < 0.00995 else 0}f} ms"
    if seconds < 59.5:
        return f"{seconds:z.1f}".removesuffix(".0") + " s"
    if seconds < 600:
        return f"{seconds / 60:.1f}".removesuffix(".0") + " min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"
