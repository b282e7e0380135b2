"""Every plan of a small case, scored in plain Python, year by year, straight from the wording of docs/guides."""

import itertools
import math
from datetime import date
from types import SimpleNamespace

import numpy as np
from support.books import Books, applying, records, region_of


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
        self.now = max(self.years[0], s.as_of.year if s.as_of else 0)
        today = max(s.as_of or date.min, date(self.years[0], 1, 1))
        first, end = date(self.years[0], 1, 1), date(self.years[0] + self.length[self.years[0]], 1, 1)
        self.days_left = dict.fromkeys(self.years, 1) | {self.years[0]: (end - today).days / (end - first).days}
        self.valued = range(self.now, (s.value_until or self.end - 1) + 1)
        self.books = {area.area_id: Books(case, area) for area in records(case.inputs.inventory)}
        self.areas, self.work = records(case.inputs.inventory), records(case.inputs.work)
        self.reach = {row[:4]: row[4] for row in case.estimates.reach.iter_rows()}
        self.moves = {(m.area_id, m.from_technology, m.to_technology): m for m in records(case.estimates.migrations)}
        self.ties = [*self._goals(), *self._limits()]

    def _scopes(self, rule):
        groups = [self.areas]
        if rule is not None and rule.regions is not None:
            region = {area.area_id: region_of(self.case, area, rule.by) for area in self.areas}
            names = set(region.values()) - {None} if rule.regions == "each" else rule.regions
            groups = [[a for a in self.areas if region[a.area_id] == name] for name in names]
        scopes = [({a.area_id for a in group}, sum(a.premises for a in group)) for group in groups]
        return [(ids, homes) for ids, homes in scopes if homes]

    def _goals(self):
        """Each tie is (what, weight by year, area ids, limit, premises)."""
        s = self.scenario
        goals = [((goal.within_m, goal.min_mbps), goal) for goal in s.goals]
        for what, goal in goals + [("closed", goal) for goal in (s.copper.goals if s.copper else ())]:
            for (ids, homes), (year, share) in itertools.product(self._scopes(goal), goal.share.items()):
                if year in self.years:
                    yield what, {year: 1}, ids, share * homes, homes

    def _limits(self):
        s, limits = self.scenario, []
        for year in s.budget:
            counted = [each for each in s.years if each == year or (s.carry_over and each < year)]
            limits.append(("capex", dict.fromkeys(counted, 1), None, sum(s.budget[each] for each in counted)))
        if s.total_budget is not None:
            limits.append(("capex", dict.fromkeys(s.years, 1), None, s.total_budget))
        if s.copper and s.copper.max_moved is not None:
            limits += [("moved", {year: 1}, None, s.copper.max_moved * self.length[year]) for year in self.years]
        for regions, by_year in [(None, s.capacity), *((r, r.capacity) for r in s.regional_capacity)]:
            limits += [("effort", {year: 1}, regions, most) for year, most in by_year.items()]
        for rule in s.regional_budget:
            limits += [("capex", {year: 1}, rule, most) for year, most in rule.budget.items()]
            if rule.total_budget is not None:
                limits.append(("capex", dict.fromkeys(s.years, 1), rule, rule.total_budget))
        for row in records(self.case.inputs.limits):
            place, amounts = (
                SimpleNamespace(by=row.by, regions=[row.region]),
                {"capex": row.budget, "effort": row.capacity},
            )
            limits += [(what, {row.year: 1}, place, most) for what, most in amounts.items() if most is not None]
        paced = len(limits)
        for rule in s.crew_change:
            for sign, rate in [(1, rule.max_growth), (-1, rule.max_shrink)]:
                for then, year in itertools.pairwise([s.years[0] - 1, *s.years] if rate is not None else []):
                    factor, step = sign * (1 + sign * rate) ** (year - then), rule.step * (year - then)
                    weights = {year: sign / self.length[year]}
                    if then in s.years:
                        limits.append(("effort", weights | {then: -factor / self.length[then]}, rule, step))
                    elif rule.today is not None:
                        limits.append(("effort", weights, rule, step + factor * rule.today))
        capacities = {id(each) for each in limits[:paced] if each[0] == "effort"}
        for limit in limits:
            what, weights, regions, most = limit
            for ids, _ in self._scopes(regions) if max(weights) in self.years else ():
                done = [row for row in self.work if row.built and row.area_id in ids]
                left = most - sum(weights.get(row.year, 0) * getattr(row, what, 0) for row in done)
                for books in (self.books[area_id] for area_id in ids if what == "moved"):
                    left -= sum(weights.get(build.period, 0) * books.moved(books.past, build) for build in books.past)
                for books in (self.books[area_id] for area_id in ids if what == "capex"):
                    left -= sum(weights.get(build.period, 0) * books.set_aside(build) for build in books.past)
                ahead = {year: weight for year, weight in weights.items() if year in self.years}
                now = self.years[0]
                if id(limit) in capacities and now in weights:
                    left = min(left, most * self.days_left[now])
                elif max(weights) == now and weights[now] < 0:
                    earlier = sum(weights.get(row.year, 0) * row.effort for row in done if row.year < now)
                    left = max(left, (most - earlier) * self.days_left[now])
                yield what, ahead, ids, max(left, 0) if min(ahead.values()) >= 0 else left, None

    def _on(self, path, year):
        """What a path is on in any calendar year."""
        return path[max(sum(each <= year for each in self.years) - 1, 0)]

    def _allowed(self, area, path, builds):
        rank = self.names.index
        if any((area.area_id, *move) not in self.moves or not area.premises for move in builds.values()):
            return False
        built = {year: new for year, (_, new) in builds.items()}
        if (work := self._work(area, builds)) is None or any(self._too_soon(area, each) for each in work.values()):
            return False
        closures = [year for year, (old, new) in builds.items() if new in self.closed and old not in self.closed]
        if any(max(year, self.now) < (self.scenario.copper.earliest or 0) for year in closures):
            return False
        for order in [row for row in self.work if not row.built and row.area_id == area.area_id]:
            if rank(order.technology) <= rank(area.technology):
                continue
            if list(built.items())[:1] != [(max(order.year, self.years[0]), order.technology)]:
                return False
        for rule in applying(self.case, "commitments", area):
            if rule.rule == "build" and area.technology != rule.technology != built.get(rule.year):
                further = rank(area.technology) > rank(rule.technology)
                named = area.area_id in getattr(rule, "areas", [area.area_id])
                if rule.year < self.years[0]:
                    if rank(path[0]) < rank(rule.technology) and (named or area.premises):
                        return False
                elif (area.premises and not further) or (named and not (further and self.scenario.as_of)):
                    return False
            if rule.rule == "freeze" and any(year < rule.year for year in work):
                return False
            if rule.rule == "bar" and rule.technology in built.values():
                return False
        for rule in applying(self.case, "switch_off", area) if area.premises else ():
            on = self._on(path, rule.year)
            if rule.announced and any(year + self.length[year] <= rule.year for year in closures):
                return False
            if rule.year < self.end and (
                rank(on) < rank(rule.technology) or (rule.technology in self.closed and on not in self.closed)
            ):
                return False
        return all(self._may_close(area, self._stages(area, work), year, *move) for year, move in builds.items())

    def _work(self, area, builds):
        """The builds by period, with those that the pace divides. None if one would have had to begin too soon."""
        books, pace, work = self.books[area.area_id], self.scenario.pace, {}
        for finish, move in builds.items():
            to_pass, left, parts = books.to_pass(*move), 0, {}
            for year in reversed([year for year in self.years if max(work, default=0) < year <= finish]):
                most = math.ceil(pace.premises * self.length[year] * self.days_left[year] - 1e-9) if pace else math.inf
                if year == finish and to_pass <= most:
                    parts[year], left = books.build(max(year, self.now), year, *move), to_pass
                elif left < to_pass:
                    to_do = min(left + most, to_pass)
                    parts[year], left = books.part(max(year, self.now), year, *move, to_do, left), to_do
                if left == to_pass:
                    break
            else:
                return None
            work |= dict(reversed(parts.items()))
        return work

    def _too_soon(self, area, build):
        """Whether it comes within the lead time, and is neither ordered nor just a closure or a change of name."""
        s, books = self.scenario, self.books[area.area_id]
        if not s.lead_months or s.as_of.year * 12 + s.as_of.month + s.lead_months <= 12 * (
            build.period + self.length[build.period]
        ):
            return False
        ordered = any(
            not row.built and (row.area_id, row.technology) == (area.area_id, build.toward) for row in self.work
        )
        gains = any(new > old + 1e-6 for old, new in zip(books.served(build.old), books.served(build.new), strict=True))
        return not ordered and (gains or (build.move.capex > 0 and build.toward not in self.closed))

    def _stages(self, area, work):
        """Like a path, but with the stages of unfinished builds."""
        return [
            [area.technology, *(each.new for when, each in work.items() if when <= year)][-1] for year in self.years
        ]

    def _may_close(self, area, path, year, old, new):
        copper = self.scenario.copper
        if old in self.closed or new not in self.closed:
            return new in self.closed or old not in self.closed
        books, year = self.books[area.area_id], max(year, self.now)
        enough = (copper.coverage - 1e-9) * area.premises
        done = [build.year for build in books.past if sum(books.served(build.old)) < enough]

        def covered(when):
            if when >= self.now:
                return sum(books.served(self._on(path, when))) >= enough
            return sum(books.served(area.technology)) >= enough and when >= max(done, default=self.scenario.years[0])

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

    def effect(self, area, path):
        """None if the area may not take the path."""
        steps = zip(self.years, (area.technology, *path), path, strict=False)
        builds = {year: (old, new) for year, old, new in steps if old != new}
        if not self._allowed(area, path, builds):
            return None
        books = self.books[area.area_id]
        planned = self._work(area, builds)
        stages = self._stages(area, planned)
        every = [*books.past, *planned.values()]
        cost, revenue = books.worth(every, self.valued, paid_for=planned.values())

        def adds(what, year):
            if isinstance(what, tuple):
                on = self._on(stages, year)
                return self.reach[area.area_id, on, *what] if on in self.names else books.reach(on, what[1])
            if what == "closed":
                return area.premises * (self._on(path, year) in self.closed)
            if year not in planned:
                return 0
            moved = books.moved(every, planned[year])
            if what == "moved":
                return moved
            if what == "effort":
                return planned[year].move.effort + (moved and moved * self.scenario.copper.move_effort)
            return books.capex(every, planned[year]) + books.set_aside(planned[year])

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
