"""Which states or stations lead to which. A link is an entry above zero."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray


def reachable(links: Any, sources: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The nodes that some path from the sources reaches, the sources included."""
    if not sources.any():
        return sources
    graph = scipy.sparse.csr_array(links > 0)
    steps = scipy.sparse.csgraph.dijkstra(
        graph, indices=np.flatnonzero(sources), unweighted=True, min_only=True
    )
    return np.isfinite(steps)


def communicating_classes(links: Any) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each node's class, numbered in order of first appearance, and whether each is closed."""
    graph = scipy.sparse.coo_array(links > 0)
    count, labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    _, first_nodes = np.unique(labels, return_index=True)
    classes = np.argsort(np.argsort(first_nodes))[labels]
    is_closed = np.ones(count, dtype=bool)
    origins, targets = classes[graph.row], classes[graph.col]
    is_closed[origins[origins != targets]] = False
    return classes, is_closed
