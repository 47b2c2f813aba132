"""A plain study, and the form of an answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from crowdship.errors import InputError
from simulation.labels.money import Currency
from simulation.scenario.faults import where
from simulation.study.study import Study

Finish = Callable[[], None]
"""Does the runs of the study's present cases."""


@dataclass
class Answers:
    rows: list[dict[str, Any]] = field(default_factory=list)
    """For `summary.json`; each has a `sentence`."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Question:
    """How do the cases compare? Its runs are all known beforehand."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.currency = Currency(study.scenario.currency)
        self.warnings: list[str] = []
        """The notes on its runs that are known before they start."""

    @property
    def most_runs(self) -> int:
        return self.study.runs

    def answer(self, finish: Finish) -> Answers:
        finish()
        return Answers()

    def fault(self, key: str, cause: str) -> InputError:
        return InputError(f"{where(self.study.scenario._source, key)}: {key}: {cause}")
