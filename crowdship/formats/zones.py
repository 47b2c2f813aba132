"""Between UTC and local time, for many moments at once. Both count seconds from 1970."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from crowdship.formats.table import Floats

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


def _offsets(seconds: Floats, in_zone: Callable[[datetime], datetime]) -> Floats:
    known = np.isfinite(seconds)
    steps, which = np.unique(seconds[known].clip(0, _LAST) // _STEP, return_inverse=True)
    moments = (in_zone(_EPOCH + timedelta(seconds=_STEP * step)) for step in steps.tolist())
    offsets = np.zeros_like(seconds)
    offsets[known] = np.array([(at.utcoffset() or timedelta()).total_seconds() for at in moments])[which]
    return offsets
