"""Seeded catalogues of technologies, and areas to estimate with them."""

from support.areas import area


def random_technology(rng, name):
    """Anything but fibre."""
    prices = {"name": name, "node_cost": rng.uniform(0, 3e4), "line_cost": rng.uniform(100, 600)}
    rates = {rng.randint(50, 900): rng.choice([50, 200, 1000]), rng.randint(1000, 6000): 25}
    design = {"share": rng.uniform(0.5, 0.95), "within_m": rng.uniform(150, 900)}
    layouts = [{"design": design}, {"nodes": rng.randint(1, 30)}, {"ports": rng.randint(16, 400)}]
    layouts += [{"topology": "cable"}, {"topology": "wireless"}]
    return prices | {"rates": rates} | rng.choice(layouts)


def random_catalogue(rng, others=3, steps=2):
    middle = [random_technology(rng, f"t{number}") for number in range(rng.randint(1, others))]
    shares = sorted(rng.sample(range(20, 100), rng.randint(1, steps)))
    parts = [{"name": f"p{p}", "passes": p / 100, "rest": rng.choice([None, "fwa", "satellite"])} for p in shares]
    return [{"name": "adsl"}, *middle, *parts, {"name": "ftth", "trench_cost": rng.uniform(5, 60)}]


def random_areas(rng, count, catalogue=({"name": "adsl"},)):
    areas, starts = [], [catalogue[0], rng.choice(catalogue)]
    for _ in range(count):
        premises = int(10 ** rng.uniform(0, 4))
        sizes = {"mean_cable_length_m": 10 ** rng.uniform(2, 3.5), "land_area_ha": 10 ** rng.uniform(1, 3.5)}
        sizes["road_length_m"] = premises * rng.uniform(5, 90)
        optional = {name: premises * rng.random() for name in ("fibred_premises", "cable_premises")}
        optional |= {"nodes": rng.randint(1, 6), "duct_share": rng.uniform(0, 0.5), "cost_factor": rng.uniform(0.5, 2)}
        columns = rng.sample(sorted(sizes.items()), rng.randint(1, 3)) + rng.sample(sorted(optional.items()), 2)
        areas.append(area(premises, technology=rng.choice(starts)["name"], **dict(columns)))
    return areas
