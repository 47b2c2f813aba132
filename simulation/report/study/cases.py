"""A study's cases in words: the settings that tell them apart, each with its title and unit."""

import re
from contextlib import suppress
from math import isfinite
from typing import NamedTuple

from crowdship.settings import parse_duration
from simulation.labels.keys import label_of
from simulation.labels.metrics import Metric, metric
from simulation.labels.money import Currency
from simulation.labels.wording import in_sentence, listed, the_case, with_case
from simulation.results.results import Results, currency_of
from simulation.scenario.keys import kind_of, value_in_words
from simulation.scenario.market import TABLE_KEYS
from simulation.scenario.study import FRESH, NAMED, dotted

_MOST_NAMED = 8


class Setting(NamedTuple):
    key: str
    labels: list[str]
    values: list[float]
    """Rising, one for each label, in seconds for a duration; empty unless the setting is a quantity."""
    level: dict[str, int]
    """The index of each case's label."""
    currency: Currency

    @property
    def title(self) -> str:
        return "Case" if self.key == NAMED else label_of(self.key).title

    @property
    def heading(self) -> str:
        """Over its labels. Those of a duration have their own units."""
        return _with_unit(self.title, self.currency.in_unit(label_of(self.key).unit))

    @property
    def axis(self) -> tuple[str, float]:
        """The title of an axis of its values, and the factor that brings a value onto that axis."""
        if kind_of(self.key) != "duration" or not self.values:
            return self.heading, 1
        last = self.values[-1]
        unit, seconds = ("h", 3600) if last > 4 * 3600 else ("min", 60) if last > 120 else ("s", 1)
        return _with_unit(self.title, unit), 1 / seconds


class CaseLabels:
    """Read from the cases' names, which are all that the folders of every release have."""

    def __init__(self, results: Results) -> None:
        self.cases = list(dict.fromkeys([*results.tables["cases"]["case"], *results.tables["runs"]["case"]]))
        self.currency = currency_of(results)
        scenario = results.settings
        study = scenario.get("study", {})
        self.searched = [study["target"]["key"]] if "target" in study else []
        self.searched += dotted(study.get("optimum", {}).get("ranges", {}))
        axes = {*dotted(scenario.get("vary", {})), *self.searched}
        keys = [key for key in results.summary["varied"] if key in axes]
        tables = [dotted(case) for case in scenario.get("case", ())]
        self._names, self._axes = [table.pop("name") for table in tables], keys
        self.keys_of_named_cases = list(dict.fromkeys(key for table in tables for key in table))
        self.keys = [*self.keys_of_named_cases, *keys]
        """Those that differ between cases. The file of a pattern differs only between runs."""
        parts = {key: "(.*?)" if key == "solver.name" else f"{re.escape(key)}=(.*?)" for key in keys}
        if named := sorted(self._names, key=len, reverse=True):
            parts = {NAMED: f"({'|'.join(map(re.escape, named))})", **parts}
        pattern = re.compile(f"{', '.join(parts.values())}(?:, {FRESH})?", re.S)
        found = {case: match.groups() for case in self.cases if (match := pattern.fullmatch(case))}
        if not parts or len(found) < len(self.cases):
            parts, found = {NAMED: ""}, {case: (case,) for case in self.cases}
        written = {key: {case: texts[k] for case, texts in found.items()} for k, key in enumerate(parts)}
        settings = [_setting(key, texts, self.currency) for key, texts in written.items()]
        self.settings = [each for each in settings if len(each.labels) > 1] or settings[-1:]
        self._words = {
            f"{key}={text}": setting_in_words(key, text, self.currency)
            for key in set(written) - {NAMED}
            for text in set(written[key].values())
        }
        self._pattern = re.compile("|".join(map(re.escape, sorted(self._words, key=len, reverse=True))))

    @property
    def same_days(self) -> bool:
        """Whether a replication is the same day in every case, as far as the varied settings allow."""
        return set(self.keys).isdisjoint(("seed", "market.date", *TABLE_KEYS))

    @property
    def what_varies(self) -> str:
        """Such as `pay per km and the settings named "village" and "town"`. Empty if nothing does."""
        parts = [listed(in_sentence(label_of(key).title) for key in self._axes)]
        if len(self._names) > 1:
            parts.append("the settings named " + listed((f'"{name}"' for name in self._names), _MOST_NAMED))
        return " and ".join(filter(None, parts))

    @property
    def header(self) -> list[str]:
        return [setting.heading for setting in self.settings]

    @property
    def numeric(self) -> list[int]:
        return [k for k, setting in enumerate(self.settings) if setting.values]

    def cells(self, case: str) -> list[str]:
        return [setting.labels[setting.level[case]] for setting in self.settings]

    def metric(self, key: str) -> Metric:
        """In the study's currency."""
        return metric(key, self.currency)

    def with_case(self, case: str) -> str:
        return with_case(self.in_words(case))

    def the_case(self, case: str) -> str:
        return the_case(self.in_words(case))

    def in_words(self, text: str) -> str:
        """Any text that names cases, without dotted keys."""
        return self._pattern.sub(lambda match: self._words[match[0]], text) if self._words else text


def setting_in_words(key: str, text: str, currency: Currency) -> str:
    if key == "dispatch.policy":
        return text
    return f"{in_sentence(label_of(key).title)} {value_in_words(key, text, currency)}"


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _setting(key: str, by_case: dict[str, str], currency: Currency) -> Setting:
    kind = None if key in (NAMED, "seed") else kind_of(key)
    shown = {
        case: text if key == NAMED else value_in_words(key, text, with_unit=False)
        for case, text in by_case.items()
    }
    amounts = {}
    if kind in ("duration", "number", "whole number"):
        with suppress(ValueError):
            amounts = {
                shown[c]: (parse_duration if kind == "duration" else float)(t) for c, t in by_case.items()
            }
    labels = list(dict.fromkeys(shown.values()))
    if not all(map(isfinite, amounts.values())):
        amounts = {}
    if amounts:
        labels.sort(key=amounts.__getitem__)
    index = {label: k for k, label in enumerate(labels)}
    level = {case: index[label] for case, label in shown.items()}
    return Setting(key, labels, sorted(amounts.values()), level, currency)
