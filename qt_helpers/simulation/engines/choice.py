"""Choose the fastest engine that can follow a queue's rules. All give the same records."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from qt_helpers.simulation.engines import in_order
from qt_helpers.simulation.engines.by_rank import by_rank, by_rank_with_preemption
from qt_helpers.simulation.engines.general import empty_station, event_by_event
from qt_helpers.simulation.engines.sharing import shared_equally
from qt_helpers.simulation.engines.system import Customers, Rules
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.streams import Streams, endless

Engine: TypeAlias = Callable[[Customers, Rules, Progress], Records]


def fast_engine(rules: Rules, *, is_impatient: bool, has_classes: bool) -> Engine | None:
    """None means that only the general engine will do."""
    if rules.servers == math.inf:
        return in_order.unlimited_servers
    has_losses = is_impatient or rules.capacity < math.inf
    if rules.preemptive:
        return by_rank_with_preemption if rules.servers == 1 and not has_losses else None
    if rules.servers == rules.capacity or (rules.discipline == "FCFS" and not has_classes):
        if has_losses:
            return in_order.with_losses
        return in_order.one_server if rules.servers == 1 else in_order.many_servers
    if rules.discipline == "PS":
        return shared_equally
    return None if has_losses or rules.discipline == "random" else by_rank


def effort(engine: Engine | None) -> float:
    """The rough cost of one customer, where the general engine's is 1."""
    if engine in (in_order.one_server, in_order.unlimited_servers):
        return 0.02
    if engine in (by_rank_with_preemption, shared_equally):
        return 0.4
    return 1.0 if engine is None else 0.2


def serve(customers: Customers, rules: Rules, random: Streams, progress: Progress) -> Records:
    engine = fast_engine(
        rules,
        is_impatient=customers.patience is not None,
        has_classes=customers.classes is not None,
    )
    if engine and len(customers):
        records = engine(customers, rules, progress)
    else:
        station = empty_station(rules, endless(random.choices.random))
        records = event_by_event(station, customers, progress)
    return replace(records, classes=customers.classes)
