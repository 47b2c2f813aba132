"""A paragraph on how results came about, to paste beside their tables."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from crowdship.errors import counted
from simulation.labels.metrics import COSTS, metric
from simulation.labels.money import Currency
from simulation.labels.wording import listed
from simulation.report.day.carriers import carrier_noun, size_words
from simulation.report.study.cases import CaseLabels
from simulation.report.study.overview import is_ranked
from simulation.report.tables import has_gaps
from simulation.results.results import Results, currency_of
from simulation.scenario.dispatch import STEPPED
from simulation.scenario.keys import changed_settings, setting_as_written, setting_words, value_in_words
from simulation.scenario.market import TABLE_KEYS
from simulation.scenario.study import FRESH, dotted

Settings = Mapping[str, Any]

# With more changed settings than this, the paragraph refers to the scenario instead.
MOST_SETTINGS = 15
_TOLD_IN_WORDS = (
    *("title", "currency", "mode", "seed", "replications", "code_folder", "study.", "vary.", "case"),
    *("dispatch.policy", "dispatch.epoch", "dispatch.commit", "solver.seconds"),
)
_SOURCES = {
    "market.file": "The market was read from",
    "market.request_file": "Requests were read from",
    "market.crowdshipper_file": "Crowdshippers were read from",
    "market.request_flows": "Requests were drawn from the flows in",
    "market.crowdshipper_flows": "Crowdshippers were drawn from the flows in",
}
_POLICIES_WITHOUT_A_SOLVER = ("nearest", "insertion", "matching")
_SETTING_OFF = {
    "early": "set off on each leg as soon as it was planned.",
    "late": "set off on each leg as late as their route allowed.",
}
_OPTIMISERS = {
    "grid": "trying every setting",
    "direct": "SciPy's DIRECT and COBYQA",
    "plateau": "scattering trials over a plateau and halving the gaps around the best",
    # Folders of release 1.1.0 do not say which.
    None: "SciPy's DIRECT and COBYQA unless every setting could be tried",
}


def method(results: Results) -> str:
    """It leaves out what differs between the cases of a study."""
    summary, scenario = results.summary, results.settings
    varied = CaseLabels(results).keys if summary.get("study") else []
    fixed = {key: value for key, value in dotted(scenario).items() if key not in varied}
    software = [f"{name} {version}" for name, version in summary.get("software", {}).items()]
    libraries = f" ({', '.join(software)})" if software else ""
    sentences = [f"The results were computed with crowdship-sim {summary['version']}{libraries}."]
    sentences += _study_design(results) if summary.get("study") else _single_run(summary)
    sentences += _market(fixed, summary)
    sentences += _dispatch(fixed, summary)
    sentences += _solver(fixed, summary)
    sentences += _hindsight(fixed, summary)
    if summary.get("study"):
        sentences += _question(scenario.get("study", {}), summary, currency_of(results))
        sentences += _statistics(results)
    return " ".join([*sentences, _other_settings(scenario, varied)])


def _unit_of_observation(summary: Settings) -> str:
    if "mode" in summary.get("varied", ()):
        return "market"
    return "simulated day" if summary["mode"] == "day" else "instance"


def _single_run(summary: Settings) -> Iterator[str]:
    sizes = size_words(summary)
    yield f"They are those of one {_unit_of_observation(summary)} with {sizes}, from seed {summary['seed']}."


def _study_design(results: Results) -> Iterator[str]:
    summary, labels = results.summary, CaseLabels(results)
    runs = results.tables["runs"]
    if "optimum" in results.settings["study"]:
        runs = runs[~runs["case"].str.endswith(FRESH)]
    by_case = runs.groupby("case")

    def how_many(column: str, noun: str) -> str:
        fewest, most = by_case[column].nunique().agg(["min", "max"])
        return counted(most, noun) if fewest == most else f"{fewest:,} to {counted(most, noun)}"

    days = how_many("replication", _unit_of_observation(summary))
    if "market.file" in runs and by_case["market.file"].nunique().max() > 1:
        days = f"{how_many('market.file', 'file')} with {how_many('replication', 'replication')} each"
    seed = "" if "seed" in summary["varied"] else f", from seed {summary['seed']}"
    if by_case.ngroups == 1:
        yield f"They are means over {days}{seed}."
        return
    common = ", with common random numbers" if labels.same_days else ""
    yield f"Each of {by_case.ngroups:,} cases was run on {days}{seed}{common}."
    if labels.what_varies:
        yield f"The cases differ in {labels.what_varies}."
    if labels.keys_of_named_cases:
        yield f"The named cases set {listed(labels.keys_of_named_cases)}."


def _market(fixed: Settings, summary: Settings) -> Iterator[str]:
    for key, words in _SOURCES.items():
        if key in fixed:
            yield f"{words} {PureWindowsPath(fixed[key]).name}."
    if summary.get("study") and {*TABLE_KEYS}.isdisjoint([*fixed, *summary["varied"]]):
        nouns = [noun for noun in ("request", "crowdshipper") if f"market.{noun}s" in fixed]
        sizes = listed(counted(fixed[f"market.{noun}s"], noun) for noun in nouns)
        yield (
            f"Each market was drawn at random, with {sizes}." if sizes else "Each market was drawn at random."
        )


def _dispatch(fixed: Settings, summary: Settings) -> Iterator[str]:
    if summary["mode"] != "day" and "mode" not in summary.get("varied", ()):
        return
    if summary.get("policy") == STEPPED:
        yield "Each dispatch decision was made by a program that stepped through the day."
    elif "dispatch.policy" in fixed:
        yield f"Dispatch followed the {fixed['dispatch.policy']} policy."
    if epoch := fixed.get("dispatch.epoch"):
        yield f"The platform decided every {value_in_words('dispatch.epoch', epoch)}."
    elif "dispatch.epoch" in fixed:
        yield "The platform decided on every arrival."
    if "dispatch.commit" in fixed:
        who = "crowdshipper" if summary.get("study") else carrier_noun(summary)
        yield f"{who.title()}s {_SETTING_OFF[fixed['dispatch.commit']]}"


def _solver(fixed: Settings, summary: Settings) -> Iterator[str]:
    if (
        fixed.get("mode") == "day"
        and summary.get("policy", fixed.get("dispatch.policy")) in _POLICIES_WITHOUT_A_SOLVER
    ):
        return
    if "solver.name" in fixed:
        yield f"The solver was {fixed['solver.name']}."
    budgets = [
        counted(fixed[f"solver.{noun}s"], noun)
        for noun in ("iteration", "round")
        if f"solver.{noun}s" in fixed
    ]
    scale = fixed.get("study.time_scale", 1) if summary.get("study") else 1
    if "solver.seconds" in fixed:
        budgets.append(value_in_words("solver.seconds", round(fixed["solver.seconds"] * scale, 9)))
    if budgets:
        yield f"Each solve had a budget of {' or '.join(budgets)}."
    if scale != 1 and "solver.seconds" in summary["varied"]:
        yield f"The cases' time limits were multiplied by {scale:g}."


def _hindsight(fixed: Settings, summary: Settings) -> Iterator[str]:
    if "hindsight_share" not in summary.get("figures", ()) and summary.get("hindsight_profit") is None:
        return
    yield "Hindsight is the best perfect-information solution that a heuristic search found for the day."
    if fixed.get("hindsight.bonuses") or fixed.get("pay.rule") == "adaptive":
        yield "It could use bonuses, and so pay anybody what they expect."
    if (bound := fixed.get("hindsight.bound")) and (
        summary.get("study") or summary.get("hindsight_bound") is not None
    ):
        time = value_in_words("hindsight.bound", bound)
        yield f"Column generation then had up to {time} to improve on it and to bound the optimum."


def _question(study: Settings, summary: Settings, currency: Currency) -> Iterator[str]:
    answers = summary.get("answers", [])
    if target := study.get("target"):
        yield f"The target was sought by bisection over {_span(target['key'], target['range'], currency)}."
        if any(answer["low"] is not None or answer["high"] is not None for answer in answers):
            yield (
                "Its interval runs between the values at which the two ends of the interval of the mean "
                f"{metric(target['metric']).words} meet the level."
            )
    if optimum := study.get("optimum"):
        spans = listed(_span(key, span, currency) for key, span in dotted(optimum["ranges"]).items())
        methods = " or by ".join(dict.fromkeys(_OPTIMISERS[answer.get("method")] for answer in answers))
        yield f"The optimum of the mean over the same days was sought over {spans}, by {methods}."
        if any(answer["mean"] is not None for answer in answers):
            yield "The winner's figures come from further replications that the search never saw."
    if precision := study.get("precision"):
        intervals, (answer,) = f"the intervals of the {metric(precision['metric']).words}", answers
        if answer["reached"]:
            yield f"Replications were added until {intervals} were as narrow as asked."
        else:
            days = answer["replications"]
            yield f"Replications stopped at {days:,}, before {intervals} were as narrow as asked."


def _span(key: str, written: Any, currency: Currency) -> str:
    parts = written.split(":") if isinstance(written, str) else written
    first, last, *step = (value_in_words(key, str(part).strip(), currency) for part in parts)
    steps = f" in steps of {step[0]}" if step else ""
    return f"the {setting_words(key)} from {first} to {last}{steps}"


def _statistics(results: Results) -> Iterator[str]:
    summary = results.summary
    if any(row["low"] is not None for row in summary["means"]):
        yield "Intervals are 95% confidence intervals of the mean by Student's t."
    if any(row["p"] is not None for row in summary["differences"]):
        yield (
            "Cases are compared by two-sided paired t-tests. Their p-values have Holm's correction for each "
            "metric, and their intervals have none."
        )
    if summary["differences"] and summary["figures"][0] in COSTS and is_ranked(results):
        yield "A change in cost is that of the mean over the days, and its interval is Fieller's for pairs."
    if summary["failed"]:
        yield f"The figures leave out {counted(summary['failed'], 'run')} that failed."
    for figure in summary["figures"]:
        if has_gaps(results, figure):
            yield f"Some runs have no {metric(figure).words}, and its means leave them out."


def _other_settings(scenario: Settings, varied: list[str]) -> str:
    changed = [
        f"{key} = {setting_as_written(key, value)}"
        for key, value in changed_settings(scenario).items()
        if key not in varied and not key.startswith(_TOLD_IN_WORDS)
    ]
    if len(changed) > MOST_SETTINGS:
        return "The results folder's scenario.toml gives every setting."
    others = f", except {'; '.join(changed)}" if changed else ""
    return f"All other settings are that version's defaults{others}."
