"""One area's money, in plain Python: it lives through the years and keeps a list of the things that it has."""

from types import SimpleNamespace

import numpy as np

from fibreplan.scenario.catalogue import completed_technologies


def records(frame):
    return [] if frame is None else [SimpleNamespace(**row) for row in frame.iter_rows(named=True)]


def region_of(case, area, by):
    if by in (None, "region"):
        return area.region
    return next(row[by] for row in case.inputs.own_columns.iter_rows(named=True) if row["area_id"] == area.area_id)


def applying(case, key, area):
    def is_inside(rule):
        region = region_of(case, area, rule.by)
        return (not rule.by or region is not None) if rule.regions == "each" else region in list(rule.regions)

    listed = [rule for rule in getattr(case.scenario, key) if area.area_id in rule.areas or is_inside(rule)]
    return listed + [row for row in records(getattr(case.inputs, key)) if row.area_id == area.area_id]


def _remembered(function):
    known = {}

    def remembering(*arguments):
        key = tuple(each if isinstance(each, str | int | None) else id(each) for each in arguments)
        if key not in known:
            known[key] = function(*arguments)
        return known[key]

    return remembering


class Books:
    """`builds` is always a list of the area's builds in order, with the finished ones first."""

    def __init__(self, case, area):
        self.s, self.area, estimates = case.scenario, area, case.estimates
        self.factor = 1 if area.take_up_factor is None else area.take_up_factor
        self.tiers = sorted(self.s.revenue, key=lambda tier: tier.min_mbps)
        self.technologies = {each.name: each for each in completed_technologies(self.s.technologies)}
        own = {name: getattr(estimates, name).filter(area_id=area.area_id) for name in ("reach", "opex", "served")}
        self._reach = {(row.technology, row.min_mbps): row.premises for row in records(own["reach"])}
        self._opex = {(row.technology, row.year): row.opex for row in records(own["opex"])}
        self._served = {row[1]: row[2:] for row in own["served"].iter_rows()}
        moves = records(estimates.migrations.filter(area_id=area.area_id))
        self._moves = {(move.from_technology, move.to_technology): move for move in moves}
        self._offers = applying(case, "subsidies", area)
        past = records(case.inputs.past.filter(area_id=area.area_id))
        self.past = [self.build(row.built, row.year, row.from_technology, row.to_technology, row.capex) for row in past]
        for name in ("prices", "_take_up", "_revenue", "_connected_share"):  # brute force asks again and again
            setattr(self, name, _remembered(getattr(self, name)))
        self.first = self.past[0].old if self.past else area.technology

    def build(self, year, period, old, new, spent=None):
        return SimpleNamespace(
            year=year, period=period, old=old, new=new, move=self._moves[old, new], spent=spent, toward=new
        )

    def to_pass(self, old, new):
        return max(self.served(new)[0] - self.served(old)[0], 0)

    def part(self, year, period, old, new, to_do, left):
        """One period of a build, from `to_do` premises down to `left`. Each stage on the way counts as a technology."""
        whole, share = self._moves[old, new], (to_do - left) / self.to_pass(old, new)
        amounts = {name: (getattr(whole, name) or 0) * share for name in ("capex", "effort", "equipment")}
        move = SimpleNamespace(**vars(whole) | amounts)
        start = old if to_do == self.to_pass(old, new) else self._stage(old, new, to_do)
        end = self._stage(old, new, left) if left else new
        return SimpleNamespace(year=year, period=period, old=start, new=end, move=move, spent=None, toward=new)

    def _stage(self, old, new, left):
        name, passed = f"{old} {new} {left}", self.to_pass(old, new) - left
        fibre, *others = self.served(old)
        self._served[name] = (fibre + passed, *(max(each - passed, 0) for each in others))
        self.technologies[name] = self.technologies[old]
        self._opex |= {(name, year): opex for (each, year), opex in self._opex.items() if each == old}
        for (each, mbps), before in list(self._reach.items()):
            if each == old:
                self._reach[name, mbps] = before + (self._reach[new, mbps] - before) * passed / (passed + left)
        return name

    def reach(self, technology, mbps):
        return self._reach[technology, mbps]

    def _rank(self, technology):
        return self.s.technology_names.index(self.technologies[technology].name)

    def served(self, technology):
        return self._served.get(technology, (0, 0, 0))

    def prices(self, kind, year):
        index, rates = 1.0, getattr(self.s.price_change, kind)
        for each in range(self.s.years[0] + 1, (year or 0) + 1):
            index *= 1 + rates.get(max((since for since in rates if since <= each), default=None), 0)
        return index

    def _ramp(self, age):
        return 0 if age < 0 else [*self.s.take_up_ramp, *[1] * 200][age]

    def _take_up(self, tier, year):
        shares = tier.take_up if isinstance(tier.take_up, dict) else {year: tier.take_up}
        return float(np.interp(year, list(shares), list(shares.values())))

    def _lost(self, year):
        competitor, arrival = self.s.competitor, self.area.competitor_year
        if not competitor or arrival is None or year < arrival:
            return 0
        wins = competitor.wins
        return wins[min(year - arrival, len(wins) - 1)] * (self.area.competitor_share or wins[-1]) / wins[-1]

    def _revenue(self, technology, year):
        revenue = counted = 0
        for tier in reversed(self.tiers):
            homes = self._reach[technology, tier.min_mbps] - counted
            staying = 1 if tier is self.tiers[-1] else 1 - self._lost(year)
            revenue, counted = revenue + homes * staying * self._take_up(tier, year) * tier.per_year, counted + homes
        return revenue * self.factor

    def _extra(self, build, year):
        if not self.tiers:
            return 0
        top = self.tiers[-1]
        lifted = max(self._reach[build.new, top.min_mbps] - self._reach[build.old, top.min_mbps], 0)
        gone = lifted * self._lost(build.year - 1) * self._take_up(top, year) * top.per_year * self.factor
        return self._revenue(build.new, year) - gone - self._revenue(build.old, year)

    def revenue(self, builds, year):
        revenue = self._revenue(self.first, year) if self.tiers else 0
        for build in (each for each in builds if each.year <= year):
            rises = self._extra(build, build.year) > -1e-6
            revenue += self._extra(build, year) * (self._ramp(year - build.year) if rises else 1)
        return revenue * self.prices("revenue", year)

    def _connected_share(self, year):
        if self.s.connections.take_up is not None:
            return self.s.connections.take_up
        return max(self._take_up(self.tiers[-1], each) for each in range(2024, min(max(year, 2024), 2040) + 1))

    def _passed(self, build):
        return max(self.served(build.new)[0] - self.served(build.old)[0], 0)

    def _wired(self, build):
        lays_cable = self.technologies[build.new].topology == "cable"
        return self._passed(build) + lays_cable * max(self.served(build.new)[2] - self.served(build.old)[2], 0)

    def _closure(self, builds):
        closing = (each for each in builds if self.technologies[each.new].copper)
        return next((each for each in closing if not self.technologies[each.old].copper), None)

    def _late(self, build, closure):
        """The share of the build's premises that are customers on copper beyond the last ones, and its premises."""
        covered, customers, counted = sum(self.served(build.old)), 0, 0
        for tier in reversed(self.tiers):
            homes = max(self._reach[build.old, tier.min_mbps] - covered, 0) - counted
            customers, counted = customers + homes * max(self._take_up(tier, y) for y in (2026, 2032)), counted + homes
        share = customers * self.factor / max(self.area.premises - covered, 1)
        late = share * (1 - self._ramp(closure.year - build.year)) - self.s.copper.last_customers
        return max(late, 0), max(sum(self.served(build.new)) - covered, 0)

    def _connected(self, builds, year):
        total, closure = self.served(self.first)[0] * self.factor * self._connected_share(year), self._closure(builds)
        for build in builds:
            homes = self._wired(build) * self.factor * (1 - self._lost(build.year - 1))
            in_the_end = homes * self._connected_share(2100)
            by_now = homes * self._connected_share(year) * self._ramp(year - build.year)
            if closure and self.s.copper and year >= closure.year:
                to_come = in_the_end - homes * self._connected_share(closure.year) * self._ramp(
                    closure.year - build.year
                )
                share, premises = self._late(build, closure)
                early = min(share * min(premises, self._wired(build)), to_come)
                by_now += early * (in_the_end - by_now) / to_come if to_come > 1e-9 else 0
            total += by_now
        return total

    def set_aside(self, build):
        if not (self.s.connections and self.s.connections.paid_from == "budget"):
            return 0
        customers = self._wired(build) * self.factor * self._connected_share(2100)
        return customers * self.s.connections.cost * self.prices("capex", build.period)

    def moved(self, builds, build):
        if build is not self._closure(builds) or not self.s.copper:
            return 0
        late = sum(share * premises for share, premises in (self._late(each, build) for each in builds))
        return self.area.premises * self.s.copper.last_customers + late

    def _moving(self, builds, build):
        each = self.s.copper.move_cost if self.s.copper else 0
        return self.moved(builds, build) * each * self.prices("capex", build.period)

    def capex(self, builds, build):
        if build.spent is not None:
            return build.spent
        return build.move.capex * self.prices("capex", build.period) + self._moving(builds, build)

    def _rest(self, technology):
        """The name of what it gives the premises without fibre."""
        own = self.technologies[technology]
        return own.rest if own.topology == "fibre" else own.name

    def _gives_rest(self, build):
        return build.new == build.toward and self._rest(build.new) not in (None, self._rest(build.old))

    def subsidy(self, builds, build):
        rank, capex = self._rank, max(self.capex(builds, build) - self._moving(builds, build), 0)
        offers = [rule for rule in self._offers if rank(rule.technology) <= rank(build.toward)]
        offers = [rule for rule in offers if build.year <= (getattr(rule, "until", None) or 9999)]
        flat = sum(rule.amount or 0 for rule in offers if rank(build.old) < rank(rule.technology) <= rank(build.new))
        for earlier in builds[: builds.index(build)]:
            served_all = self._gives_rest(earlier) or not self.technologies[earlier.new].passes
            if served_all and earlier.new == earlier.toward and earlier.year >= self.s.years[0]:
                offers = [rule for rule in offers if rank(rule.technology) > rank(earlier.new)]
        homes = self._passed(build) + self._gives_rest(build) * (self.area.premises - self.served(build.new)[0])
        asked = sum((rule.per_premises or 0) * homes + (rule.share or 0) * capex for rule in offers)
        return flat + max(min(asked, capex - flat), 0)

    def _renewal(self, builds, year):
        """Each thing is (whether it is on fibre, the year bought, its life, its value)."""
        stated, things = {each.name: each.life_years for each in self.s.technologies}, []
        for build in (each for each in builds if each.year <= year and self.s.value_until):
            move, new = build.move, self.technologies[build.toward]
            if build.new != build.toward:
                things.append((True, build.year, move.life_years or stated[new.name], move.equipment))
                continue
            rest = [thing for thing in things if not thing[0] and self._rest(build.new) == self._rest(build.old)]
            things = [thing for thing in things if thing[0]] + [(*thing[:3], move.rest_equipment) for thing in rest]
            things.append(
                (new.topology == "fibre", build.year, move.life_years or stated[new.name], move.equipment or 0)
            )
            if new.rest and self._gives_rest(build):
                things.append((False, build.year, move.rest_life_years, move.rest_equipment))
        return sum(value for _, bought, life, value in things if life and year > bought and (year - bought) % life == 0)

    def cost(self, builds, year, paid_for):
        """The year's outgoings less subsidies. Only the builds that are `paid_for` have their CapEx in it."""
        s, on = self.s, [self.first, *(build.new for build in builds if build.year <= year)][-1]
        opex = self._opex.get((on, max(each for each in s.years if each <= year)), self._opex.get((on, None), 0))
        if s.copper and s.include_opex and self.area.premises and not self.technologies[on].copper:
            idle = sum(self.served(on)[: 3 if self.technologies[on].topology == "cable" else 2])
            opex += s.copper.area_opex + s.copper.line_opex * idle
        things = self._renewal(builds, year)
        if s.connections:
            things += (self._connected(builds, year) - self._connected(builds, year - 1)) * s.connections.cost
        paid = sum(self.capex(builds, each) - self.subsidy(builds, each) for each in paid_for if each.year == year)
        return opex * self.prices("opex", year) + things * self.prices("capex", year) + paid

    def worth(self, builds, years, paid_for):
        """The discounted cost and revenue."""
        discounts = [(1 + self.s.discount_rate) ** (self.s.years[0] - year) for year in years]
        return np.dot(discounts, [(self.cost(builds, year, paid_for), self.revenue(builds, year)) for year in years])
