"""Every plan of a small case, scored in plain Python, year by year, straight from the wording of docs/guides."""

import itertools
from types import SimpleNamespace

import numpy as np


def records(frame):
    return [] if frame is None else [SimpleNamespace(**row) for row in frame.iter_rows(named=True)]


class Oracle:
    """An area's path adds a vector: cost, revenue, departures, then one entry for each goal and limit.

    A path has a technology for each open period.
    """

    def __init__(self, case):
        self.case, self.scenario = case, (s := case.scenario)
        self.names, self.closed = s.technology_names, {each.name for each in s.technologies if each.copper}
        self.end = 2 * s.years[-1] - s.years[-2]
        ends = [*s.years[1:], self.end]
        self.years = [year for year, end in zip(s.years, ends, strict=True) if not s.as_of or s.as_of.year < end]
        self.length = {year: end - year for year, end in zip(s.years, ends, strict=True)}
        self.valued = range(self.years[0], (s.value_until or self.end - 1) + 1)
        self.areas, self.work = records(case.inputs.inventory), records(case.inputs.work)
        self.reach = {row[:4]: row[4] for row in case.estimates.reach.iter_rows()}
        self.moves = {(m.area_id, m.from_technology, m.to_technology): m for m in records(case.estimates.migrations)}
        self.opex = {row[:3]: row[3] for row in case.estimates.opex.iter_rows()}
        self.served = {row[:2]: row[2:] for row in case.estimates.served.iter_rows()}
        self.ties = [*self._goals(), *self._limits()]

    def _scopes(self, regions):
        names = {area.region for area in self.areas} - {None} if regions == "each" else regions
        groups = [self.areas] if regions is None else [[a for a in self.areas if a.region == name] for name in names]
        scopes = [({a.area_id for a in group}, sum(a.premises for a in group)) for group in groups]
        return [(ids, homes) for ids, homes in scopes if homes]

    def _goals(self):
        """Each tie is (what, weight by year, area ids, limit, premises)."""
        s = self.scenario
        goals = [((goal.within_m, goal.min_mbps), goal) for goal in s.goals]
        for what, goal in goals + [("closed", goal) for goal in (s.copper.goals if s.copper else ())]:
            for (ids, homes), (year, share) in itertools.product(self._scopes(goal.regions), goal.share.items()):
                if year in self.years:
                    yield what, {year: 1}, ids, share * homes, homes

    def _limits(self):
        s, limits = self.scenario, []
        for year in s.budget:
            counted = [each for each in s.years if each == year or (s.carry_over and each < year)]
            limits.append(("capex", dict.fromkeys(counted, 1), None, sum(s.budget[each] for each in counted)))
        if s.total_budget is not None:
            limits.append(("capex", dict.fromkeys(s.years, 1), None, s.total_budget))
        for regions, by_year in [(None, s.capacity), *((r.regions, r.capacity) for r in s.regional_capacity)]:
            limits += [("effort", {year: 1}, regions, most) for year, most in by_year.items()]
        for rule in s.crew_change:
            for sign, rate in [(1, rule.max_growth), (-1, rule.max_shrink)]:
                for then, year in itertools.pairwise([s.years[0] - 1, *s.years] if rate is not None else []):
                    factor, step = sign * (1 + sign * rate) ** (year - then), rule.step * (year - then)
                    weights = {year: sign / self.length[year]}
                    if then in s.years:
                        limits.append(("effort", weights | {then: -factor / self.length[then]}, rule.regions, step))
                    elif rule.today is not None:
                        limits.append(("effort", weights, rule.regions, step + factor * rule.today))
        for what, weights, regions, most in limits:
            for ids, _ in self._scopes(regions) if max(weights) in self.years else ():
                done = [row for row in self.work if row.built and row.area_id in ids]
                left = most - sum(weights.get(row.year, 0) * getattr(row, what) for row in done)
                ahead = {year: weight for year, weight in weights.items() if year in self.years}
                yield what, ahead, ids, max(left, 0) if min(ahead.values()) >= 0 else left, None

    def _applying(self, key, area):
        listed = [
            rule
            for rule in getattr(self.scenario, key)
            if area.area_id in rule.areas or rule.regions == "each" or area.region in list(rule.regions)
        ]
        return listed + [row for row in records(getattr(self.case.inputs, key)) if row.area_id == area.area_id]

    def _on(self, path, year):
        """What a path is on in any calendar year."""
        return path[max(sum(each <= year for each in self.years) - 1, 0)]

    def _served(self, area, technology):
        return self.served.get((area.area_id, technology), (0, 0))

    def _allowed(self, area, path, builds):
        rank = self.names.index
        if any((area.area_id, *move) not in self.moves or not area.premises for move in builds.values()):
            return False
        built = {year: new for year, (_, new) in builds.items()}
        for order in [row for row in self.work if not row.built and row.area_id == area.area_id]:
            if list(built.items())[:1] != [(max(order.year, self.years[0]), order.technology)]:
                return False
        for rule in self._applying("commitments", area):
            if rule.rule == "build" and area.technology != rule.technology != built.get(rule.year):
                further = rank(area.technology) > rank(rule.technology)
                named = area.area_id in getattr(rule, "areas", [area.area_id])
                if rule.year < self.years[0]:
                    if rank(path[0]) < rank(rule.technology) and (named or area.premises):
                        return False
                elif (area.premises and not further) or (named and not (further and self.scenario.as_of)):
                    return False
            if rule.rule == "freeze" and any(year < rule.year for year in built):
                return False
            if rule.rule == "bar" and rule.technology in built.values():
                return False
        for rule in self._applying("switch_off", area) if area.premises else ():
            on = self._on(path, rule.year)
            if rule.year < self.end and (
                rank(on) < rank(rule.technology) or (rule.technology in self.closed and on not in self.closed)
            ):
                return False
        return all(self._may_close(area, path, year, *move) for year, move in builds.items())

    def _may_close(self, area, path, year, old, new):
        copper = self.scenario.copper
        if old in self.closed or new not in self.closed:
            return new in self.closed or old not in self.closed
        enough = (copper.coverage - 1e-9) * area.premises
        done = [r.year for r in self.work if r.built and r.area_id == area.area_id and r.fibred_before < enough]

        def covered(when):
            if when >= self.years[0]:
                return sum(self._served(area, self._on(path, when))) >= enough
            return sum(self._served(area, area.technology)) >= enough and when >= max(
                done, default=self.scenario.years[0]
            )

        return all(covered(when) for when in range(year - copper.notice_years, year + 1))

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

    def _prices(self, kind, year):
        index, rates = 1.0, getattr(self.scenario.price_change, kind)
        for each in range(self.scenario.years[0] + 1, year + 1):
            index *= 1 + rates.get(max((since for since in rates if since <= each), default=None), 0)
        return index

    def _revenue(self, area, technology):
        revenue = counted = 0
        for tier in sorted(self.scenario.revenue, key=lambda tier: -tier.min_mbps):
            homes = self.reach[area.area_id, technology, None, tier.min_mbps] - counted
            revenue, counted = revenue + homes * tier.take_up * tier.per_year, counted + homes
        return revenue * (1 if area.take_up_factor is None else area.take_up_factor)

    def _connecting(self, area, old, new):
        """What it costs to connect all the customers of a build."""
        s = self.scenario
        if not s.connections:
            return 0
        take_up = s.connections.take_up or max(s.revenue, key=lambda tier: tier.min_mbps).take_up
        passed = max(self._served(area, new)[0] - self._served(area, old)[0], 0)
        return passed * take_up * (1 if area.take_up_factor is None else area.take_up_factor) * s.connections.cost

    def _capex(self, area, year, old, new):
        copper, closes = self.scenario.copper, new in self.closed and old not in self.closed
        moving = area.premises * copper.last_customers * copper.move_cost if closes else 0
        return (self.moves[area.area_id, old, new].capex + moving) * self._prices("capex", year)

    def _subsidy(self, area, year, old, new):
        rank, capex = self.names.index, self.moves[area.area_id, old, new].capex * self._prices("capex", year)
        offers = [rule for rule in self._applying("subsidies", area) if rank(rule.technology) <= rank(new)]
        flat = sum(rule.amount or 0 for rule in offers if rank(old) < rank(rule.technology))
        before, after = self._served(area, old), self._served(area, new)
        homes = sum(max(now - was, 0) for was, now in zip(before, after, strict=True)) or area.premises - sum(after)
        asked = sum((rule.per_premises or 0) * homes + (rule.share or 0) * capex for rule in offers)
        return flat + max(min(asked, capex - flat), 0)

    def _renews(self, path, year, built, new):
        technology = self.scenario.technologies[self.names.index(new)]
        if "migrations" in self.case.estimates.estimated:
            technology = technology.completed()
        worn = self.scenario.value_until and technology.life_years and (year - built) % technology.life_years == 0
        return worn and year > built and (technology.completed().topology == "fibre" or self._on(path, year) == new)

    def money(self, area, path, builds, year):
        """The year's outgoings less subsidies, and its revenue."""
        s, on, ramp = self.scenario, self._on(path, year), [0, *self.scenario.take_up_ramp, *[1] * 200]
        opex = self.opex.get((area.area_id, on, self._on(self.years, year)), self.opex.get((area.area_id, on, None), 0))
        if s.copper and s.include_opex and area.premises and on not in self.closed:
            opex += s.copper.area_opex + s.copper.line_opex * sum(self._served(area, on))
        cost, revenue = opex * self._prices("opex", year), self._revenue(area, on)
        for built, (old, new) in builds.items():
            if built == year:
                cost += self._capex(area, year, old, new) - self._subsidy(area, year, old, new)
            if built <= year:
                before, now = ramp[year - built : year - built + 2]
                revenue -= (1 - now) * max(self._revenue(area, new) - self._revenue(area, old), 0)
                cost += (now - before) * self._connecting(area, old, new) * self._prices("capex", year)
            if self._renews(path, year, built, new):
                cost += (self.moves[area.area_id, old, new].equipment or 0) * self._prices("capex", year)
        return cost, revenue * self._prices("revenue", year)

    def effect(self, area, path):
        """None if the area may not take the path."""
        s, steps = self.scenario, zip(self.years, (area.technology, *path), path, strict=False)
        builds = {year: (old, new) for year, old, new in steps if old != new}
        if not self._allowed(area, path, builds):
            return None
        worth = [(1 + s.discount_rate) ** (s.years[0] - year) for year in self.valued]
        cost, revenue = np.dot(worth, [self.money(area, path, builds, year) for year in self.valued])

        def adds(what, year):
            if isinstance(what, tuple):
                return self.reach[area.area_id, self._on(path, year), *what]
            if what == "closed":
                return area.premises * (self._on(path, year) in self.closed)
            if year not in builds:
                return 0
            if what == "effort":
                return self.moves[area.area_id, *builds[year]].effort
            set_aside = (
                self._connecting(area, *builds[year]) if s.connections and s.connections.paid_from == "budget" else 0
            )
            return self._capex(area, year, *builds[year]) + set_aside * self._prices("capex", year)

        ties = [
            sum(weight * adds(what, year) for year, weight in weights.items()) * (area.area_id in ids)
            for what, weights, ids, _, _ in self.ties
        ]
        return np.array([cost, revenue, self._departures(area, path), *ties])

    def judge(self, totals):
        """For each row of totals: whether it keeps the rules, its objective, and its cost with the stability charge."""
        s, kept, shortfall = self.scenario, np.ones(len(totals), bool), np.zeros(len(totals))
        for total, (_, _, _, limit, homes) in zip(totals[:, 3:].T, self.ties, strict=True):
            if homes is None:
                kept &= total <= limit + 1e-9 * abs(limit) + 1e-10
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

    def paths(self, area):
        """Every path that the area may take, with its effect."""
        every = itertools.combinations_with_replacement(self.names, len(self.years))
        return {path: effect for path in every if (effect := self.effect(area, path)) is not None}

    def optimum(self):
        """The best objective and the least cost at it, or None."""
        totals = np.zeros((1, 3 + len(self.ties)))
        for area in self.areas:
            effects = list(self.paths(area).values())
            totals = (totals[:, None] + np.reshape(effects, (-1, totals.shape[1]))).reshape(-1, totals.shape[1])
        kept, objective, cost = self.judge(totals)
        if not kept.any():
            return None
        best = objective[kept].max() if self.scenario.objective == "npv" else objective[kept].min()
        return best, cost[kept & (np.abs(objective - best) <= 1e-12)].min()
