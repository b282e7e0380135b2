"""Seeded small cases with any of the rules, built without files."""

import itertools
import random

import polars as pl

from fibreplan import case as frames
from fibreplan.case import Case, Estimates, Inputs
from fibreplan.scenario.schema import Scenario

RULES = (
    *("build", "freeze", "bar", "commitment_table", "switch_off", "regional_goals", "regional_capacity"),
    *("subsidies", "subsidy_table", "stability", "yearly_opex", "empty_area"),
)
TECHNOLOGIES = ("adsl", "vplus", "ftth")
YEARS = (2027, 2029, 2032)
MEASURES = ((400.0, None), (None, 100.0), (None, 500.0))


def frame(schema, rows):
    """Rows may stop short: the last columns are then null."""
    return pl.DataFrame([(*row, *[None] * (len(schema) - len(row))) for row in rows], schema=schema, orient="row")


def random_case(seed, objective="cost", rules=(), areas=4):
    rng = random.Random(f"{seed} {areas}")
    ids = [f"a{number}" for number in range(areas)]
    premises = {area: rng.randint(20, 300) for area in ids} | ({"a0": 0} if "empty_area" in rules else {})
    today = {area: rng.choices(TECHNOLOGIES[:2], (3, 1))[0] for area in ids}
    inventory = [
        (area, None, ("North", "South", "North", None)[number % 4], premises[area], today[area], 1, *[None] * 4)
        for number, area in enumerate(ids)
    ]
    reach, migrations, opex = [], [], []
    for area in ids:
        shares = [rng.uniform(0, 0.3), rng.uniform(0.4, 0.9), 1]
        for (name, share), (power, measure) in itertools.product(
            zip(TECHNOLOGIES, shares, strict=True), enumerate(MEASURES, 1)
        ):
            reach.append((area, name, *measure, int(premises[area] * share**power)))
        for old, new in itertools.combinations(range(3), 2):
            capex = 2000 + premises[area] * rng.uniform(150, 500) * (new - old + 0.4) * new
            if rng.random() > 0.07:
                migrations.append(
                    (area, TECHNOLOGIES[old], TECHNOLOGIES[new], capex, rng.randint(5, 60), None, None, None)
                )
        for name, year in itertools.product(TECHNOLOGIES, YEARS if "yearly_opex" in rules else [None]):
            opex.append((area, name, year, premises[area] * rng.uniform(5, 30)))

    def rising(top):
        return dict(zip(YEARS, sorted(round(rng.uniform(0.1, top), 2) for _ in YEARS), strict=True))

    def somewhere():
        return rng.choice([{"areas": [rng.choice(ids)]}, {"areas": [rng.choice(ids)]}, {"regions": ["South"]}])

    def upgrade():
        return rng.choice(TECHNOLOGIES[1:])

    given = {
        "build": {
            "commitments": [{"rule": "build", "technology": upgrade(), "year": rng.choice(YEARS), **somewhere()}]
        },
        "freeze": {"commitments": [{"rule": "freeze", "year": rng.randint(2028, 2033), **somewhere()}]},
        "bar": {"commitments": [{"rule": "bar", "technology": upgrade(), **somewhere()}]},
        "switch_off": {"switch_off": [{"technology": upgrade(), "year": rng.randint(2026, 2036), **somewhere()}]},
        "regional_goals": {
            "goals": [{"min_mbps": 100, "share": rising(0.8), "regions": rng.choice(["each", ["North"]])}]
        },
        "regional_capacity": {
            "regional_capacity": [{"regions": ["North"], "capacity": dict.fromkeys(YEARS, rng.randint(15, 60))}]
        },
        "subsidies": {"subsidies": [{"technology": upgrade(), "amount": rng.uniform(2e4, 2e5), **somewhere()}]},
    }
    keys = {"goals": [{"within_m": 400, "share": rising(0.85)}]}
    for key, items in (item for rule in rules for item in given.get(rule, {}).items()):
        keys[key] = keys.get(key, []) + items
    if objective == "shortfall" or seed % 3 == 0:
        keys |= {"budget": {year: rng.uniform(3e4, 4e5) for year in YEARS}, "capacity": dict.fromkeys(YEARS, 100)}
    if objective == "npv":
        keys["revenue"] = [
            {"min_mbps": 500, "take_up": 0.5, "per_year": 500},
            {"min_mbps": 100, "take_up": 0.4, "per_year": 300},
        ]

    tables = {
        "commitments": frame(
            frames.COMMITMENTS,
            [(ids[1], "bar", upgrade(), None), (ids[-1], "freeze", None, 2029), (ids[2], "build", "ftth", 2032)],
        ),
        "subsidies": frame(frames.SUBSIDIES, [(area, upgrade(), rng.uniform(0, 1e5)) for area in ids]),
        "previous_plan": _earlier_plan(rng, [*ids[1:], "gone"]),
    }
    wanted = {"commitments": "commitment_table", "subsidies": "subsidy_table", "previous_plan": "stability"}
    if "stability" in rules:
        keys["stability"] = {"min_saving": rng.uniform(1e3, 6e4)}
    scenario = {"name": "random", "inventory": "none.csv", "years": YEARS, "technologies": TECHNOLOGIES, **keys}
    return Case(
        Scenario.model_validate(scenario | {"objective": objective, "discount_rate": 0.07}),
        Inputs(
            frame(frames.INVENTORY, inventory), **{key: table for key, table in tables.items() if wanted[key] in rules}
        ),
        Estimates(
            frame(frames.REACH, reach),
            frame(frames.MIGRATIONS, migrations),
            frame(frames.OPEX, opex),
            frames.DESIGNS.to_frame(),
        ),
    )


def _earlier_plan(rng, ids):
    years = rng.choice([YEARS, YEARS, (2026, 2028, 2030), (2026, 2028, 2031), (2028, 2029, 2035)])
    paths = {area: sorted(rng.choices(range(3), k=3)) for area in ids}
    return frame(
        frames.PLAN, [(area, year, TECHNOLOGIES[paths[area][t]]) for area in ids for t, year in enumerate(years)]
    )
