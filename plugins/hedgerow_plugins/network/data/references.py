"""Whether the parts of a network fit together, and each name refers to something."""

from collections import Counter
from typing import TYPE_CHECKING

from hedgerow import InputError

if TYPE_CHECKING:
    from hedgerow_plugins.network.data.network import Network


def check(network: "Network") -> None:
    _check_sites(network)
    _check_supplies(network)
    _check_scenario_outlooks(network)
    _check_changes(network)
    _check_choices(network)
    _check_limits(network)
    _check_failures(network)


def _check_choices(network: "Network") -> None:
    settled: dict[str, str] = {}
    for name, arc in zip(network.arc_names, network.arcs, strict=True):
        if arc.choice and arc.status in ("existing", "required"):
            if arc.choice in settled:
                raise InputError(
                    f"the choice '{arc.choice}' allows one arc, but both '{settled[arc.choice]}' and"
                    f" '{name}' are existing or required"
                )
            settled[arc.choice] = name


def _check_sites(network: "Network") -> None:
    known = set(network.nodes)
    for name, times in Counter(site.name for site in network.sites).items():
        if times > 1:
            raise InputError(f"node '{name}' is given {times} times")
    for site in network.sites:
        if site.is_depot and site.name not in known:
            raise InputError(f"node '{site.name}' is a depot or plant, but no arc or supply has it")


def _check_supplies(network: "Network") -> None:
    serving = network.supplies_of()
    for name, commodity, own in zip(network.commodity_names, network.commodities, serving, strict=True):
        if not commodity.origin and not own:
            raise InputError(f"commodity '{name}' has no origin, and no supply serves it")
    used = {position for own in set(serving) for position in own}
    for position, supply in enumerate(network.supplies):
        if position not in used:
            called = f" and is called '{supply.commodity}'" if supply.commodity else ""
            raise InputError(
                f"the supply at '{supply.node}' serves nothing: it needs a commodity that has no origin{called}"
            )


def _check_scenario_outlooks(network: "Network") -> None:
    if network.scenario_outlooks and len(network.scenario_outlooks) != len(network.demands):
        raise InputError(
            f"{len(network.scenario_outlooks)} scenario outlooks for {len(network.demands)} scenarios"
        )


def _check_changes(network: "Network") -> None:
    """A change holds in each outlook that has a scenario of its name."""
    if not network.changes:
        return
    names, arcs = list(map(str, network.scenario_names)), set(network.arc_names)
    uses = Counter(zip(network.scenario_outlooks or [""] * len(names), names, strict=True))
    scenarios = Counter({name: times for (_, name), times in reversed(uses.most_common())})
    depots = {site.name for site in network.sites if site.is_depot}
    seen: set[tuple[str, ...]] = set()
    for change in network.changes:
        if scenarios[change.scenario] != 1:
            fault = "several scenarios are" if scenarios[change.scenario] else "no scenario is"
            raise InputError(f"a change is for scenario '{change.scenario}', but {fault} called so")
        if change.node and change.node not in depots:
            raise InputError(f"a change is for node '{change.node}', but no depot is called so")
        if not change.node and change.arc not in arcs:
            raise InputError(f"a change is for arc '{change.arc}', but no arc is called so")
        for what, value in (("capacity", change.capacity), ("unit cost", change.unit_cost)):
            if value is not None:
                if (key := (change.scenario, change.arc, change.node, what)) in seen:
                    name = change.node or change.arc
                    raise InputError(f"the {what} of '{name}' changes twice in '{change.scenario}'")
                seen.add(key)


def _check_limits(network: "Network") -> None:
    depots = {site.name for site in network.sites if site.is_depot}
    for limit in network.limits:
        if strangers := [name for name in limit.nodes if name not in depots]:
            raise InputError(f"the limit on '{limit.name}' counts '{strangers[0]}', which is no depot")


def _check_failures(network: "Network") -> None:
    arcs, nodes = set(network.arc_names), set(network.nodes)
    for name, times in Counter(failure.name for failure in network.failures).items():
        if times > 1:
            raise InputError(f"failure '{name}' is given {times} times")
    for failure in network.failures:
        for kind, names, known in (("arc", failure.arcs, arcs), ("node", failure.nodes, nodes)):
            if strangers := [name for name in names if name not in known]:
                raise InputError(f"failure '{failure.name}' has '{strangers[0]}', but no {kind} is called so")
