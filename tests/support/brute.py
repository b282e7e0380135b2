"""Every plan of a small case, scored in plain Python straight from the rules' wording in docs/guides/rules.md."""

import itertools
from types import SimpleNamespace

import numpy as np


class Oracle:
    """An area's path adds a vector: cost, revenue, departures, then one entry for each goal and limit."""

    def __init__(self, case):
        self.case, self.scenario = case, case.scenario
        self.names, self.years = case.scenario.technology_names, case.scenario.years
        self.last_year = 2 * self.years[-1] - self.years[-2] - 1
        self.areas = [SimpleNamespace(**row) for row in case.inputs.inventory.iter_rows(named=True)]
        self.reach = {row[:4]: row[4] for row in case.estimates.reach.iter_rows()}
        self.moves = {row[:3]: row[3:5] for row in case.estimates.migrations.iter_rows()}
        self.opex = {row[:3]: row[3] for row in case.estimates.opex.iter_rows()}
        self.ties = list(self._ties())

    def _ties(self):
        """Each as (what, year, area ids, limit, premises)."""
        s = self.scenario

        def scopes(regions):
            names = {area.region for area in self.areas} - {None} if regions == "each" else regions
            groups = (
                [self.areas] if regions is None else [[a for a in self.areas if a.region == name] for name in names]
            )
            return [({a.area_id for a in group}, sum(a.premises for a in group)) for group in groups]

        for goal in s.goals:
            for (ids, homes), (year, share) in itertools.product(scopes(goal.regions), goal.share.items()):
                if homes:
                    yield (goal.within_m, goal.min_mbps), year, ids, share * homes, homes
        limits = [
            (0, None, s.budget),
            (1, None, s.capacity),
            *((1, r.regions, r.capacity) for r in s.regional_capacity),
        ]
        for what, regions, by_year in limits:
            for (ids, _), (year, limit) in itertools.product(scopes(regions), by_year.items()):
                yield what, year, ids, limit, None

    def _applying(self, key, area):
        listed = [r for r in getattr(self.scenario, key) if area.area_id in r.areas or area.region in list(r.regions)]
        table = getattr(self.case.inputs, key, None)
        rows = [] if table is None else table.filter(area_id=area.area_id).iter_rows(named=True)
        return listed + [SimpleNamespace(**row) for row in rows]

    def _on(self, path, year):
        """What a path is on in any calendar year."""
        return path[max(sum(each <= year for each in self.years) - 1, 0)]

    def _allowed(self, area, path, builds):
        if any((area.area_id, *move) not in self.moves or not area.premises for move in builds.values()):
            return False
        built = {year: new for year, (_, new) in builds.items()}
        for rule in self._applying("commitments", area):
            if rule.rule == "build" and area.technology != rule.technology != built.get(rule.year):
                of_use = area.premises and self.names.index(area.technology) < self.names.index(rule.technology)
                if of_use or area.area_id in getattr(rule, "areas", [area.area_id]):
                    return False
            if rule.rule == "freeze" and any(year < rule.year for year in built):
                return False
            if rule.rule == "bar" and rule.technology in built.values():
                return False
        return not area.premises or all(
            rule.year > self.last_year
            or self.names.index(self._on(path, rule.year)) >= self.names.index(rule.technology)
            for rule in self._applying("switch_off", area)
        )

    def _departures(self, area, path):
        plan = self.case.inputs.previous_plan
        earlier = (
            {} if plan is None else dict(plan.filter(area_id=area.area_id).select("year", "technology").iter_rows())
        )
        count, following = 0, True
        for year, technology in zip(self.years, path, strict=True):
            if earlier and year < 2 * max(earlier) - sorted(earlier)[-2]:
                was = max([area.technology, *(t for y, t in earlier.items() if y <= year)], key=self.names.index)
                count, following = count + (following and technology != was), technology == was
        return count

    def effect(self, area, path):
        """None if the area may not take the path."""
        steps = zip(self.years, (area.technology, *path), path, strict=False)
        builds = {year: (old, new) for year, old, new in steps if old != new}
        if not self._allowed(area, path, builds):
            return None
        cost = revenue = 0.0
        for year in range(self.years[0], self.last_year + 1):
            worth, on = (1 + self.scenario.discount_rate) ** (self.years[0] - year), self._on(path, year)
            period = self._on(self.years, year)
            cost += worth * self.opex.get((area.area_id, on, period), self.opex.get((area.area_id, on, None), 0))
            if year in builds:
                old, new = map(self.names.index, builds[year])
                paid = [
                    r.amount for r in self._applying("subsidies", area) if old < self.names.index(r.technology) <= new
                ]
                cost += worth * (self.moves[area.area_id, *builds[year]][0] - sum(paid))
            counted = 0
            for tier in sorted(self.scenario.revenue, key=lambda tier: -tier.min_mbps):
                homes = self.reach[area.area_id, on, None, tier.min_mbps] - counted
                revenue, counted = revenue + worth * homes * tier.take_up * tier.per_year, counted + homes

        def adds(what, year):
            if isinstance(what, tuple):
                return self.reach[area.area_id, self._on(path, year), *what]
            return self.moves[area.area_id, *builds[year]][what] if year in builds else 0

        ties = [adds(what, year) * (area.area_id in ids) for what, year, ids, _, _ in self.ties]
        return np.array([cost, revenue, self._departures(area, path), *ties])

    def judge(self, totals):
        """For each row of totals: whether it keeps the rules, its objective, and its cost with the stability charge."""
        s, kept, shortfall = self.scenario, np.ones(len(totals), bool), np.zeros(len(totals))
        for total, (_, _, _, limit, homes) in zip(totals[:, 3:].T, self.ties, strict=True):
            if homes is None:
                kept &= total <= limit * (1 + 1e-9)
            else:
                shortfall += np.maximum(limit - total, 0) / homes
        cost = totals[:, 0] + totals[:, 2] * (s.stability.min_saving if s.stability else 0)
        objective = {"cost": cost, "npv": totals[:, 1] - cost, "shortfall": shortfall}[s.objective]
        return kept & ((shortfall < 1e-9) | (s.objective == "shortfall")), objective, cost

    def score(self, paths):
        """The objective of one path for each area, or None if they break a rule."""
        effects = [self.effect(area, path) for area, path in zip(self.areas, paths, strict=True)]
        if any(effect is None for effect in effects):
            return None
        kept, objective, _ = self.judge(sum(effects)[None, :])
        return objective[0] if kept[0] else None

    def optimum(self):
        """The best objective and the least cost at it, or None."""
        totals = np.zeros((1, 3 + len(self.ties)))
        for area in self.areas:
            paths = itertools.combinations_with_replacement(self.names, len(self.years))
            effects = [effect for path in paths if (effect := self.effect(area, path)) is not None]
            totals = (totals[:, None] + np.reshape(effects, (-1, totals.shape[1]))).reshape(-1, totals.shape[1])
        kept, objective, cost = self.judge(totals)
        if not kept.any():
            return None
        best = objective[kept].max() if self.scenario.objective == "npv" else objective[kept].min()
        return best, cost[kept & (np.abs(objective - best) <= 1e-12)].min()
