"""A supply chain's optimum by a plain model of its tables, which shares no code with hedgerow; and checks by it."""

import math
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import highspy
import pytest

import hedgerow
from random_chains import RandomChain
from support import solve

PLENTY = 1e4  # more weight than any of these chains moves


class Reference:
    """A flow for each week, failure, lane and product. With `opened`, the depots that are open are given."""

    def __init__(self, chain, cvar=None, opened=None):
        self.chain, self.tables, self.model = chain, chain.tables, highspy.Highs()
        self.model.silent()
        for option, value in {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9}.items():
            self.model.setOptionValue(option, value)
        shops = [row | {"group": "customers"} for row in self.tables.get("customers", ())]
        rows = [*self.tables.get("nodes", ()), *self.tables.get("facilities", ()), *shops]
        self.nodes = {row["name"]: defaultdict(lambda: None, row) for row in rows}
        self.products = {row["name"]: row for row in self.tables["products"]}
        self.lanes = self._lanes()
        self.fixed = self._design(opened)
        totals = [self._week(name, demand) for name, demand in chain.weeks.items()]
        if opened is None:
            self._rules()
        mean = sum(totals) * (1 / len(totals))
        self.objective = self.fixed + (mean if cvar is None else 0.5 * mean + 0.5 * self._cvar(totals, cvar))

    def optimum(self):
        """None if there is no design."""
        self.model.minimize(self.objective)
        status = self.model.getModelStatus()
        assert status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        return self.model.getObjectiveValue() if status == highspy.HighsModelStatus.kOptimal else None

    def _sum(self, terms):
        return sum(terms, 0 * self.model.addVariable(0, 0))

    def _members(self, word):
        return (
            [word]
            if word in self.nodes
            else [name for name, row in self.nodes.items() if row["group"] == word]
        )

    def _distance(self, a, b):
        if a["x"] is not None:
            return math.hypot(a["x"] - b["x"], a["y"] - b["y"])
        north, south, apart = map(
            math.radians, (a["latitude"], b["latitude"], a["longitude"] - b["longitude"])
        )
        cosine = math.sin(north) * math.sin(south) + math.cos(north) * math.cos(south) * math.cos(apart)
        return 6371 * math.acos(min(cosine, 1))

    def _lanes(self):
        """By ends and product. A row that names nodes comes later, and replaces that of their groups."""
        lanes, options = {}, self.chain.options
        for row in (defaultdict(lambda: None, row) for row in self.tables["lanes"]):
            for a in self._members(row["from"]):
                for b in self._members(row["to"]):
                    far = row["distance"] or options.get("circuity", 1) * self._distance(
                        self.nodes[a], self.nodes[b]
                    )
                    rate = row["distance_cost"] + options.get("co2_price", 0) * (row["co2"] or 0)
                    if far <= (row["max_distance"] or math.inf):
                        lanes[a, b, row["product"]] = row | {"price": (row["unit_cost"] or 0) + rate * far}
        return lanes

    def _design(self, opened):
        """Makes the first stage, and gives its cost."""
        model, costs = self.model, []
        self.is_open, self.room, self.source, self.bought = {}, {}, {}, {}
        for name, node in self.nodes.items():
            least, most = node["status"] == "include", node["status"] != "exclude"
            if opened is not None and node["group"] != "customers":
                least = most = name in opened
            is_open = self.is_open[name] = model.addIntegral(
                int(least or node["group"] == "customers"), int(most)
            )
            costs.append((node["fixed_cost"] or 0) * is_open)
            if node["today"] == "open":
                costs.append((node["closing_cost"] or 0) * (1 - is_open))
            else:
                costs.append((node["opening_cost"] or 0) * is_open)
            self.room[name] = (node["capacity"] or PLENTY) * is_open
            if sizes := self._sizes(name):
                chosen = [(model.addBinary(), size) for size in sizes]
                model.addConstr(sum(each for each, _ in chosen) == is_open)
                self.room[name] = sum(size["capacity"] * each for each, size in chosen)
                costs += [size["fixed_cost"] * each for each, size in chosen]
            if node["single_source"]:
                self.source[name] = {a: model.addBinary() for a, b, _ in self.lanes if b == name}
                model.addConstr(self._sum(self.source[name].values()) <= 1)
        for key, lane in self.lanes.items():
            self.bought[key] = model.addIntegral(0, int(opened is None or not lane["fixed_cost"]))
            costs.append((lane["fixed_cost"] or 0) * self.bought[key])
        return sum(costs)

    def _sizes(self, name):
        rows = self.tables.get("sizes", ())
        own = [row for row in rows if row["node"] == name]
        return own or [row for row in rows if row["node"] == self.nodes[name]["group"]]

    def _rules(self):
        for row in self.tables.get("limits", ()):
            count = sum(self.is_open[name] for name in self._members(row["group"]))
            self.model.addConstr((row["min_open"] or 0) <= count <= (row["max_open"] or PLENTY))
        if "budget" in self.chain.options:
            self.model.addConstr(self.fixed <= self.chain.options["budget"])
        for lost, share in self._failures():
            for name, demand in self.chain.weeks.items():
                self._week(name, {key: share * amount for key, amount in demand.items()}, lost)

    def _failures(self):
        """Pairs of the nodes and lanes that fail together, and the share of demand to serve."""
        if (kind := self.chain.options.get("survive")) == "nodes":
            return [({a}, 1) for a in {a for a, _, _ in self.lanes}]
        if kind == "links":
            return [({(a, b)}, 1) for a, b in {(a, b) for a, b, _ in self.lanes}]
        lost, shares = defaultdict(set), {}
        for row in self.tables.get("failures", ()):
            lost[row["name"]].add(row.get("node") or (row["from"], row["to"]))
            shares.setdefault(row["name"], row.get("share") or 1)
        return [(parts, shares[name]) for name, parts in lost.items()]

    def _week(self, week, demand, lost=None):
        """Its cost. In a failure no demand may go unmet, and no minimum throughput holds."""
        model, costs = self.model, []
        balance, leaving = defaultdict(list), defaultdict(list)
        for (a, b, only), lane in self.lanes.items():
            if lost and {a, b, (a, b)} & lost:
                continue
            carried = [only] if only else [name for name in self.products if (a, b, name) not in self.lanes]
            flows = {name: model.addVariable() for name in carried}
            weight = self._sum((self.products[name]["weight"] or 1) * flow for name, flow in flows.items())
            model.addConstr(weight <= (lane["capacity"] or PLENTY) * self.bought[a, b, only])
            if b in self.source:
                model.addConstr(weight <= PLENTY * self.source[b][a])
            costs.append(lane["price"] * weight)
            leaving[a].append(weight)
            for name, flow in flows.items():
                balance[a, name].append(-1 * flow)
                balance[b, name].append(flow)
        for row in self.tables["supplies"]:
            made = model.addVariable(0, row["capacity"] or PLENTY)
            balance[row["node"], row["product"]].append(made)
            costs.append((row["unit_cost"] or 0) * made)
        for (shop, name), amount in demand.items():
            if (price := self.products[name]["unmet_cost"]) and lost is None:
                balance[shop, name].append(unmet := model.addVariable(0, amount))
                costs.append(price * unmet)
        for key in {*balance, *demand}:
            model.addConstr(self._sum(balance[key]) == demand.get(key, 0))
        changed = {
            row["node"]: row["capacity"] for row in self.tables.get("changes", ()) if row["scenario"] == week
        }
        for name, node in self.nodes.items():
            passing, is_open = self._sum(leaving[name]), self.is_open[name]
            model.addConstr(passing <= (changed[name] * is_open if name in changed else self.room[name]))
            if node["min_throughput"] and lost is None:
                model.addConstr(passing >= min(node["min_throughput"], changed.get(name, PLENTY)) * is_open)
            costs.append((node["handling_cost"] or 0) * passing)
        return self._sum(costs)

    def _cvar(self, totals, alpha):
        threshold = self.model.addVariable(-highspy.kHighsInf)
        excesses = [self.model.addVariable() for _ in totals]
        for total, excess in zip(totals, excesses, strict=True):
            self.model.addConstr(excess >= total - threshold)
        return threshold + sum(excesses) * (1 / (1 - alpha) / len(totals))


def problem_of(chain):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return hedgerow.read(chain.write(Path(folder)), options=chain.options)


def check_chain(seed, gap=0.0, **settings):
    """The cost and the bound enclose the reference's optimum, and the accounts add up from their own tables."""
    chain = RandomChain(seed)
    best = Reference(chain, settings.get("cvar")).optimum()
    result = solve(problem_of(chain), gap=gap, **settings)
    if best is None:
        assert result.status == "infeasible"
        assert result.message
        return result
    assert result.status == "optimal"
    assert result.bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= result.objective <= best / (1 - gap) * (1 + 1e-6)
    if "cvar" not in settings:
        _check_accounts(chain, result, gap)
    return result


def _check_accounts(chain, result, gap):
    """Today's network is solved to 0.5%, or to the run's gap if that is wider than the default."""
    todays_gap = gap if gap > 0.01 else 0.005
    own, *others = result.accounts
    costs = defaultdict(float, own.costs)
    assert own.total == pytest.approx(result.objective)
    for title, table, kinds in (
        ("cost", "lanes", ("transport", "price of CO2")),
        ("handling", "depots", ("handling",)),
        ("unmet cost", "customers", ("unmet demand",)),
    ):
        listed = sum(row[title] for row in own.tables[table])
        assert listed == pytest.approx(sum(costs[kind] for kind in kinds), abs=1e-4)
    for today in others:
        rows = [*chain.tables.get("nodes", ()), *chain.tables.get("facilities", ())]
        opened = {row["name"] for row in rows if _is_there_today(row)}
        if (best := Reference(chain, opened=opened).optimum()) is None:
            assert not today.costs
        else:
            assert best * (1 - 1e-6) <= today.total <= best / (1 - todays_gap) * (1 + 1e-6)


def _is_there_today(row):
    if row.get("today"):
        return row["today"] == "open"
    return row.get("status") == "include" or (row["group"] == "plant" and not row.get("fixed_cost"))
