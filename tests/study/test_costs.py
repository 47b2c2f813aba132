"""A study of costs: its figures, its opening sentences and table, and its notes."""

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx
from scipy import stats

from crowdship.errors import InputError
from simulation import load_scenario, print_report, run_scenario, write_html, write_xlsx
from simulation.labels.metrics import metric
from simulation.report.study.overview import rounded
from simulation.report.study.tables import opening_tables, study_tables
from simulation.report.study.text import answers, study_heading, study_notes
from simulation.study.analysis.statistics import relative_change
from simulation.study.run import prepare
from tests.helpers import command

VANS, CROWD = [5.7, 5.9, 6.0, 5.72], [4.5, 4.8, 4.6, 4.5]
REQUIRED = {"market.required": True, "currency": "£"}


def summary(cost, missed=0, **more):
    """A day of 100 orders, at this cost for each delivery."""
    return {
        "profit": -cost * (100 - missed),
        "cost_per_delivery": cost,
        "total_cost": cost * (100 - missed),
        "required_undelivered": missed,
        "missed_penalties": 7.0 * missed,
        "service_rate": 1 - missed / 100,
        "crowdshippers": 0,
        "served_by_crowd": 0,
        "served_by_van": 100 - missed,
        "served_by_courier": 0,
    } | more


@pytest.fixture
def study(workers):
    """Runs a named case for each list of daily costs. `figures` gives further figures by case."""

    def run(costs, figures=None, settings=None, out=None):
        names = list(costs)

        def summary_of(scenario, day):
            name = names[scenario.backup.vans]
            return summary(costs[name][day - 1], **(figures or {}).get(name, {}))

        workers.formula(summary_of)
        cases = [{"name": name, "backup.vans": k} for k, name in enumerate(names)]
        grid = {"replications": len(costs[names[0]]), "case": cases}
        return run_scenario(load_scenario(None, REQUIRED | grid | (settings or {})), out=out)

    return run


@pytest.mark.parametrize(
    ("costs", "sentences"),
    [
        (
            {"vans alone": VANS, "the crowd": CROWD},
            "A delivery costs £4.60 with the crowd and £5.83 with vans alone: 21% less (18% to 24%). "
            "Both deliver every order.",
        ),
        (
            {"With shoppers": CROWD, "without them": VANS},
            "A delivery costs £5.83 without them and £4.60 with shoppers: 27% more (22% to 32%). "
            "Both deliver every order.",
        ),
        (
            {"a": VANS, "b": [5.9, 5.6, 5.9, 5.6]},
            "A delivery costs £5.75 with b and £5.83 with a: 1% less (7% less to 4% more), which is within "
            "chance. Both deliver every order.",
        ),
        (
            {"a": [5.0], "b": [4.0]},
            "A delivery costs £4.00 with b and £5.00 with a: 20% less. A single day cannot tell a difference "
            "from chance. Both deliver every order.",
        ),
        (
            {"a": [5.0, 5.0], "b": [4.0, 4.0]},
            "A delivery costs £4.00 with b and £5.00 with a: 20% less, on every day alike. "
            "Both deliver every order.",
        ),
        (
            {"a": VANS, "b": VANS},
            "A delivery costs £5.83 with b and £5.83 with a: the same, on every day alike. "
            "Both deliver every order.",
        ),
        (
            {"a": [0.0, 0.0], "b": [4.0, 4.2]},
            "A delivery costs £4.10 with b and £0.00 with a: £4.10 more (£2.83 more to £5.37 more). "
            "Both deliver every order.",
        ),
        ({"a": CROWD}, "A delivery costs £4.60 (95% interval £4.37 to £4.83). Every order is delivered."),
        (
            {"vans alone": VANS, "with passers-by": [4.7, 4.6, 4.8, 4.62], "with shoppers": CROWD},
            "A delivery costs £4.60 with shoppers and £5.83 with vans alone: 21% less (18% to 24%). "
            "With passers-by it costs £4.68: 20% less than with vans alone (17% to 23%). The difference "
            "between the case with shoppers and the case with passers-by is within chance. "
            "All 3 cases deliver every order.",
        ),
        (
            {name: [cost, cost] for name, cost in zip("abcde", (4.0, 8.0, 5.0, 6.0, 7.0), strict=True)},
            "A delivery costs £4.00 with a and £5.00 with c: 20% less, on every day alike. "
            "None of the 5 cases costs less than £4.00. All 5 cases deliver every order.",
        ),
    ],
)
def test_the_first_sentences_say_what_a_delivery_costs(study, costs, sentences):
    assert answers(study(costs)) == [sentences]


def test_a_crowd_that_carried_nothing_gets_no_credit(study):
    results = study({"vans": VANS, "a crowd": CROWD}, {"a crowd": {"crowdshippers": 50}})
    assert "With a crowd the crowd carried nothing, so no saving there is due to it." in answers(results)[0]


def test_a_case_that_misses_orders_leads_every_report_and_is_not_the_cheapest(study, tmp_path, capsys):
    costs = {"nine vans": [6.0, 6.0], "one van": [2.0, 2.0], "a crowd": [5.4, 5.4]}
    results = study(costs, {"one van": {"missed": 30}}, {"title": "Leeds"}, tmp_path)
    alert = (
        "Required orders were not delivered: on average 30 a day with one van (charged £210.00 a day). "
        "The costs include those charges."
    )
    assert answers(results) == [
        "A delivery costs £5.40 with a crowd and £6.00 with nine vans: 10% less, on every day alike. "
        "With one van it costs £2.00: 67% less than with nine vans, on every day alike, but not for the same "
        "deliveries. Not every required order is delivered with one van."
    ]
    print_report(results)
    assert " ".join(capsys.readouterr().out.split()).startswith(f"{alert} Leeds A study of 3 cases")
    page = write_html(results).read_text(encoding="utf-8")
    assert page.index(alert) < page.index("<h1>Leeds</h1>")
    assert [cell.value for cell in load_workbook(write_xlsx(results))["Headlines"]["A"][:2]] == [
        alert,
        "Leeds",
    ]
    compared = command("compare", tmp_path, tmp_path).out
    assert compared.startswith("Required orders were not delivered: 60 in A and 60 in B")
    assert "Cost per delivery (£) from A to B" in compared


def test_of_many_cases_that_miss_orders_the_worst_is_named(study):
    costs = {name: [cost, cost] for name, cost in zip("abcdef", (1.0, 2.0, 3.0, 4.0, 5.0, 6.0), strict=True)}
    results = study(costs, {name: {"missed": 4 - k} for k, name in enumerate("abcd")})
    assert study_heading(results).alert == (
        "Required orders were not delivered in 4 of 6 cases: at worst 4 a day with a (charged £28.00 a day). "
        "The costs include those charges."
    )
    assert answers(results) == [
        "A delivery costs £5.00 with e and £1.00 with a: 400% more, on every day alike, but not for the same "
        "deliveries. None of the 2 cases that deliver every required order costs less than £5.00. "
        "4 of the 6 cases leave required orders undelivered."
    ]


def test_the_opening_table_has_no_empty_row(study):
    (table,) = opening_tables(study({"vans alone": VANS, "the crowd": CROWD}))
    assert [table.header, *table.rows] == [
        ["Metric", "vans alone", "the crowd"],
        ["Cost per delivery (£)", "5.83 ± 0.23", "4.60 ± 0.23"],
        ["Total cost (£)", "583 ± 23", "460 ± 23"],
        ["Requests delivered by van", "100", "100"],
    ]


def test_many_cases_go_down_the_opening_table(study):
    (table,) = opening_tables(study({name: [1.0] for name in "abcde"}))
    assert table.header[:2] == ["Case", "Cost per delivery (£)"]
    assert table.rows[4] == ["e", "1.00", "100.00", "100"]


@pytest.mark.parametrize(
    ("key", "mean", "margin", "text"),
    [
        ("total_cost", 12345.678, 456.7, "12,350 ± 460"),
        ("total_cost", 2350.53, 9.96, "2,351 ± 10"),
        ("cost_per_delivery", 4.6049, 0.0312, "4.60 ± 0.03"),
        ("cost_per_delivery", 4.6049, 0.0021, "4.605 ± 0.002"),
        ("service_rate", 0.91234, 0.0347, "91.2 ± 3.5"),
    ],
)
def test_a_mean_has_the_digits_that_its_interval_supports(key, mean, margin, text):
    row = {"mean": mean, "low": mean - margin, "high": mean + margin}
    assert rounded(row, metric(key)).text(metric(key)) == text


def test_the_ends_of_a_relative_change_are_where_the_paired_test_is_just_met():
    values, baseline = np.array(CROWD), np.array(VANS)
    change = relative_change(values, baseline)
    assert change.share == approx(4.6 / 5.83 - 1)
    for end in (change.low, change.high):
        assert stats.ttest_1samp(values - (1 + end) * baseline, 0).pvalue == approx(0.05)
    assert relative_change(values, np.array([1.0, 9, 0, 0])) is None


@pytest.mark.parametrize(
    ("settings", "figures", "opening"),
    [
        (
            {"study.figures": ["profit"]},
            "cost_per_delivery total_cost required_undelivered profit",
            "A delivery",
        ),
        (
            {"study.figures": ["total_cost"]},
            "total_cost cost_per_delivery required_undelivered",
            "A day costs £460",
        ),
        (
            {"market.required": False, "study.figures": ["total_cost"]},
            "total_cost profit service_rate",
            "A day costs £460 with shoppers and £583 with vans: 21% less",
        ),
        (
            {"market.required": False},
            "profit service_rate",
            "The highest mean profit, -£460.00 (95% interval -£482.50 to -£437.50), comes with shoppers.",
        ),
    ],
)
def test_which_figure_leads(study, settings, figures, opening):
    results = study({"vans": VANS, "with shoppers": CROWD}, settings=settings)
    assert results.summary["figures"] == figures.split()
    assert answers(results)[0].startswith(opening)


@pytest.fixture
def search(workers):
    """Each van adds 1 to the cost of a delivery, and it takes three to deliver everything."""
    workers.formula(
        lambda scenario, day: summary(1.0 + scenario.backup.vans, max(3 - scenario.backup.vans, 0))
    )
    return lambda question: run_scenario(load_scenario(None, REQUIRED | {"replications": 2} | question))


def test_a_cost_is_minimised_within_a_limit(search):
    limit = {"metric": "required_undelivered", "at_most": 0}
    optimum = {"minimise": "cost_per_delivery", "ranges": {"backup.vans": "1:5"}}
    results = search({"study.optimum": optimum | {"limit": limit}})
    assert "comes with 3 vans: £4.00 on 2 fresh days" in answers(results)[0]
    assert study_heading(results).alert == ""
    unlimited = search({"study.optimum": optimum})
    assert study_heading(unlimited).alert.startswith("Required orders were not delivered: on average 2 a day")
    assert "Delivering less can lower the cost per delivery." in answers(unlimited)[0]
    assert study_tables(unlimited)[-1].rows[0] == ["1", "2.00", "no variance", "2.00"]


def test_a_cost_is_a_target_and_a_precision(search):
    target = {
        "metric": "total_cost",
        "at_most": 500,
        "key": "backup.vans",
        "range": "3:9",
        "find": "greatest",
    }
    assert "gives a mean total cost of at most £500.00 is 4" in answers(search({"study.target": target}))[0]
    precision = {"metric": "total_cost", "half_width": 5, "max_replications": 3}
    cost, answer = answers(search({"backup.vans": 3, "study.precision": precision}))
    assert cost == "A day costs £400.00. Every order is delivered."
    assert "all 3 values of the total cost are £400.00" in answer


def test_a_varied_amount_is_in_the_currency(search):
    results = search({"backup.vans": 3, "currency": "NOK", "vary.backup.van_per_km": [0.3, 1]})
    assert opening_tables(results)[0].header[1:] == ["Van cost per km 0.30 NOK", "Van cost per km 1 NOK"]
    assert study_tables(results)[0].header[0] == "Van cost per km (NOK)"


def test_another_title_or_currency_runs_nothing_and_no_case_has_its_own(study, workers, tmp_path):
    study({"a": VANS}, out=tmp_path)
    results = study({"a": VANS}, settings={"title": "New", "currency": "€"}, out=tmp_path)
    assert len(workers.jobs) == 4
    assert answers(results)[0].startswith("A delivery costs €5.83")
    with pytest.raises(InputError, match="currency: this belongs to the whole study"):
        study({"a": VANS}, settings={"vary.currency": ["£", "€"]})


def test_notes_that_differ_only_in_their_numbers_are_told_once(workers):
    def summary_of(scenario, day):
        return summary(1.0, notes=[f"A sample of {80 + day} of 400.", "Read day1.csv.", "Read day2.csv."])

    workers.formula(summary_of)
    assert study_notes(run_scenario(load_scenario(None, {"replications": 3}))) == [
        "A sample of 81 of 400. (Much the same in all 3 runs.)",
        "Read day1.csv.",
        "Read day2.csv.",
    ]


def test_a_key_that_another_case_uses_is_not_called_idle(workers, tmp_path):
    orders = tmp_path / "orders.csv"
    header = "id,pickup_lat,pickup_lon,delivery_lat,delivery_lon,ready_at,deliver_by,fee"
    orders.write_text(f"{header}\na,53,1,53.01,1,09:00,10:00,3\n")
    market = {"request_file": str(orders), "max_parcels": 3, "requests": 7}
    settings = {"mode": "offline", "solver.iterations": 1, "market": market}
    scenario = load_scenario(None, settings | {"vary.market.crowdshippers": [0, 2]})
    for notes in (prepare(scenario, tmp_path / "out").warnings, study_notes(run_scenario(scenario))):
        assert [note for note in notes if "No effect" in note] == [
            "No effect on this market: market.requests."
        ]
