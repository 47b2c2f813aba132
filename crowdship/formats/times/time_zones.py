"""Between UTC and local time, for many moments at once. Both count seconds from 1970."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

import numpy as np

from crowdship.formats.tables.table import Floats

_EPOCH = datetime(1970, 1, 1)
# Since 1972, clocks have changed only on a quarter of an hour.
_STEP = 900
_LAST = (datetime(9999, 1, 1) - _EPOCH).total_seconds()


def to_local(utc: Floats, zone: tzinfo) -> Floats:
    return utc + _offsets(utc, lambda moment: moment.replace(tzinfo=UTC).astimezone(zone))


def to_utc(local: Floats, zone: tzinfo, fold: int = 0) -> Floats:
    """Where a clock change repeats or skips the time, `fold` 0 goes by the old offset and 1 by the new."""
    return local - _offsets(local, lambda moment: moment.replace(tzinfo=zone, fold=fold))


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone)


@dataclass(frozen=True)
class _Seasons(tzinfo):
    """Summer and winter time, as far as a file's own offsets show them."""

    changes: tuple[float, ...]
    """When each offset after the first begins, in seconds of UTC."""
    offsets: tuple[float, ...]

    def utcoffset(self, moment: datetime | None, /) -> timedelta | None:
        if moment is None:
            return None
        local = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
        begins = [change + offset for change, offset in zip(self.changes, self.offsets[1:], strict=True)]
        return timedelta(seconds=self.offsets[bisect_right(begins, local)])

    def fromutc(self, moment: datetime, /) -> datetime:
        utc = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
        return moment + timedelta(seconds=self.offsets[bisect_right(self.changes, utc)])

    def dst(self, moment: datetime | None, /) -> None:
        return None

    def tzname(self, moment: datetime | None, /) -> str:
        return str(self)

    def __str__(self) -> str:
        return " and ".join(str(timezone(timedelta(seconds=offset))) for offset in sorted(set(self.offsets)))


def zone_of_offsets(utc: Floats, offsets: Floats) -> tzinfo:
    """The clock of some timestamps: with summer time if their offsets show it, else the earliest one's."""
    if np.ptp(offsets) == 3600:
        order = np.argsort(utc, kind="stable")
        utc, offsets = utc[order], offsets[order]
        after = np.flatnonzero(np.diff(offsets)) + 1
        if (np.diff(utc[after]) > 20 * 86400).all():
            midnights = (utc[after] + offsets[after]) // 86400 * 86400 - offsets[after]
            changes = np.where(midnights > utc[after - 1], midnights, utc[after] // _STEP * _STEP)
            return _Seasons(tuple(changes.tolist()), tuple(offsets[[0, *after]].tolist()))
    return timezone(timedelta(seconds=offsets[utc.argmin()]))


def _offsets(seconds: Floats, in_zone: Callable[[datetime], datetime]) -> Floats:
    known = np.isfinite(seconds)
    steps, which = np.unique(seconds[known].clip(0, _LAST) // _STEP, return_inverse=True)
    moments = (in_zone(_EPOCH + timedelta(seconds=_STEP * step)) for step in steps.tolist())
    offsets = np.zeros_like(seconds)
    offsets[known] = np.array([(at.utcoffset() or timedelta()).total_seconds() for at in moments])[which]
    return offsets
