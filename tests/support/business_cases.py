"""Seeded small cases of a half-fibred operator, with any of the business rules."""

import itertools
import random
from dataclasses import replace

from support.cases import frame

from fibreplan import case as frames
from fibreplan.case import Case, Estimates, Inputs
from fibreplan.estimation.pieces import with_pieces
from fibreplan.scenario.schema import Scenario

RULES = (
    *("value_until", "ramp", "connections", "connections_in_budget", "take_up_by_area", "prices"),
    *("copper", "notice", "closure_goal", "deadlines", "total_budget", "carry_over", "crew_growth", "crew_shrink"),
    *("regional_pace", "subsidy_per_premises", "subsidy_share", "as_of", "orders", "late_commitment"),
    *("take_up_by_year", "competitor", "past"),
    *("earliest", "announced", "moving_cap", "moving_crews", "subsidy_until"),
)
# Each technology with the share that it passes, and the share of the rest that it gives wireless.
STATES = {"adsl": (0, 0), "vdsl": (0, 0), "most": (0.9, 1), "ftth": (1, 0), "closed": (1, 0)}
NAMES = tuple(STATES)
CALENDARS = ((2027, 2028, 2029, 2030), (2027, 2029, 2030, 2033))


def business_case(seed, objective="npv", rules=(), **more):
    rng = random.Random(seed)
    years, ids = CALENDARS[seed % 2], ["a", "b", "c"]
    inventory, reach, migrations, opex, served = [], [], [], [], []
    for area, region in zip(ids, ("North", "South", "North"), strict=True):
        homes, today = rng.randint(50, 300), rng.choice(["adsl", "adsl", "vdsl"])
        if "past" in rules:
            today = rng.choice(["vdsl", "most", "most", "ftth", "closed"])
        fibred = homes * rng.choice([0, 0, 0.5, 0.97])
        factor = rng.uniform(0.3, 1.5)
        columns = {"area_id": area, "region": region, "premises": homes, "technology": today}
        if "competitor" in rules:
            columns |= {
                "competitor_year": rng.choice([None, 2025, 2028, 2030]),
                "competitor_share": rng.choice([None, 0.7]),
            }
        inventory.append(columns | {"take_up_factor": factor if "take_up_by_area" in rules else None})
        fibre = {name: max(fibred, homes * passes) for name, (passes, _) in STATES.items()}
        each = rng.uniform(300, 1500)
        for name, (_, wireless) in STATES.items():
            rest = homes - fibre[name]
            served.append((area, name, fibre[name], rest * wireless, 0))
            reach.append((area, name, None, 1000.0, fibre[name]))
            reach.append((area, name, None, 50.0, fibre[name] + rest * (0.1 if name == "adsl" else 0.8)))
            opex.append((area, name, None, 8 * fibre[name] + 20 * rest))
        for old, new in itertools.combinations(NAMES, 2):
            capex = each * (fibre[new] ** 2 - fibre[old] ** 2) / homes + (new in ("vdsl", "most")) * 150 * (
                homes - fibre[new]
            )
            equipment = capex * (0.8 if new == "vdsl" else 0.2)
            radios = 100 * (homes - fibre[new]) * (new == "most")
            migrations.append(
                (area, old, new, capex, round(capex / 3000), None, None, None, equipment, radios, None, 3)
            )

    keys = {
        "goals": [{"min_mbps": 50, "share": {years[1]: 0.6, years[-1]: 0.85}}],
        "revenue": [
            {"min_mbps": 50, "take_up": 0.4, "per_year": 250},
            {"min_mbps": 1000, "take_up": 0.5, "per_year": rng.uniform(250, 700)},
        ],
        "copper": {"line_opex": 0, "coverage": 0},
    }
    if "take_up_by_year" in rules:
        keys["revenue"][0]["take_up"] = {2026: 0.5, 2031: 0.2}
        keys["revenue"][1]["take_up"] = {2028: 0.3, 2032: 0.6, 2036: 0.5}
    if objective == "shortfall" or {"carry_over", "connections_in_budget", "as_of"} & set(rules):
        keys["budget"] = {year: rng.uniform(2e4, 2e5) for year in years}
    copper = {"line_opex": 25, "area_opex": 900, "coverage": 0.95, "last_customers": 0.1, "move_cost": 300}
    closed_by = {years[2]: rng.uniform(0.1, 0.5), years[3]: rng.uniform(0.5, 0.9)}
    given = {
        "value_until": {"value_until": years[-1] + rng.randint(0, 12)},
        "ramp": {"take_up_ramp": (0.2, 0.5, 0.9)},
        "connections": {"connections": {"cost": 300}},
        "connections_in_budget": {"connections": {"cost": 400, "take_up": 0.6, "paid_from": "budget"}},
        "prices": {"price_change": {"capex": {2028: 0.1, 2030: -0.05}, "opex": 0.04, "revenue": -0.02}},
        "copper": {"copper": copper},
        "notice": {"copper": copper | {"notice_years": rng.randint(1, 3)}},
        "closure_goal": {"copper": {"goals": [{"share": closed_by}]}},
        "earliest": {"copper": copper | {"earliest": years[2]}},
        "announced": {
            "copper": copper,
            "switch_off": [{"areas": "a", "technology": "closed", "year": years[3] - seed % 2, "announced": True}],
        },
        "moving_cap": {"copper": copper | {"max_moved": 12 + seed % 7}},
        "moving_crews": {"copper": copper | {"move_effort": 1.5}, "capacity": dict.fromkeys(years, 45)},
        "subsidy_until": {"subsidies": [{"regions": "each", "technology": "most", "share": 0.7, "until": years[1]}]},
        "total_budget": {"total_budget": rng.uniform(5e4, 2.5e5)},
        "carry_over": {"carry_over": True},
        "crew_growth": {"crew_change": [{"max_growth": 0.3, "step": 3, "today": rng.randint(0, 15)}]},
        "crew_shrink": {"crew_change": [{"max_shrink": 0.5, "step": 2, "today": rng.choice([None, 12])}]},
        "regional_pace": {"crew_change": [{"max_growth": 0.5, "max_shrink": 0.6, "step": 4, "regions": "each"}]},
        "subsidy_per_premises": {"subsidies": [{"regions": "North", "technology": "vdsl", "per_premises": 500}]},
        "subsidy_share": {
            "subsidies": [
                {"regions": "each", "technology": "most", "share": 0.6},
                {"areas": "a", "technology": "ftth", "amount": 30_000},
            ]
        },
        "competitor": {"competitor": {"wins": [0.1, 0.3, 0.4]}},
        "past": {"as_of": f"{years[1]}-07-01", "take_up_ramp": (0.2, 0.5, 0.9), "value_until": years[-1] + 9},
        "as_of": {"as_of": f"{years[1]}-07-01"},
        "late_commitment": {
            "as_of": f"{years[1]}-07-01",
            "commitments": [{"rule": "build", "areas": "c", "technology": "most", "year": years[0]}],
        },
    }
    for key, value in (item for rule in rules for item in given.get(rule, {}).items()):
        keys[key] = keys[key] + value if isinstance(keys.get(key), list) else _merged(keys.get(key), value)

    work = [("b", rng.choice(["most", "ftth"]), False, rng.choice(years[:3]), 0, 0)] * ("orders" in rules)
    if "as_of" in rules and "connections_in_budget" not in rules:
        work += [(rng.choice(ids), "vdsl", True, year, rng.uniform(0, 9e4), rng.randint(0, 20)) for year in years[:2]]
    deadlines = [("a", "closed", years[-1]), ("c", "ftth", rng.randint(2026, 2031))]
    technologies = [
        "adsl",
        {"name": "vdsl", "life_years": rng.choice([2, 3, 8])},
        {"name": "most", "passes": 0.9, "rest": "fwa", "life_years": 5},
        {"name": "ftth", "life_years": 4},
        {"name": "closed", "topology": "fibre", "copper": "closed"},
    ]
    scenario = {"name": "random", "inventory": "none.csv", "years": years, "technologies": technologies}
    case = Case(
        Scenario.model_validate(scenario | keys | {"objective": objective, "discount_rate": 0.07} | more),
        Inputs(
            frame(frames.INVENTORY, [[area.get(column) for column in frames.INVENTORY] for area in inventory]),
            switch_off=frame(frames.SWITCH_OFF, deadlines) if "deadlines" in rules else None,
            work=frame(frames.WORK, work),
        ),
        Estimates(
            frame(frames.REACH, reach),
            frame(frames.MIGRATIONS, migrations),
            frame(frames.OPEX, opex),
            frames.DESIGNS.to_frame(),
            served=frame(frames.SERVED, served),
        ),
    )
    return with_pieces(_with_past(case, rng) if "past" in rules else case)


def _with_past(case, rng):
    """Each area came to today's technology in up to three builds, the last of them this year at the latest."""
    served = {row[:2]: row[2:] for row in case.estimates.served.iter_rows()}
    reach = {(row[0], row[1], row[3]): row[4] for row in case.estimates.reach.iter_rows()}
    moves = {row[:3]: row for row in case.estimates.migrations.iter_rows()}
    scenario, past, past_reach = case.scenario, [], []
    for area, today in case.inputs.inventory.select("area_id", "technology").iter_rows():
        path = ["adsl", *(name for name in NAMES[1 : NAMES.index(today)] if rng.random() < 0.5), today]
        years = sorted(rng.randint(2025, scenario.as_of.year) for _ in path[1:])
        for step, (year, (old, new)) in enumerate(zip(years, itertools.pairwise(path), strict=True)):
            move, period = moves[area, old, new], scenario.period_of(year) if year >= scenario.years[0] else None
            lines = itertools.chain(*zip(served[area, old], served[area, new], strict=True))
            past.append((area, step, year, period, old, new, new, move[3], *move[8:10], True, *lines))
            past_reach += [(area, step, mbps, reach[area, old, mbps], reach[area, new, mbps]) for mbps in (50, 1000)]
    inputs = replace(case.inputs, past=frame(frames.PAST, past), past_reach=frame(frames.PAST_REACH, past_reach))
    return replace(case, inputs=inputs)


def _merged(old, new):
    return old | new if isinstance(old, dict) else new
