"""Finding a graph's nodes by the user's labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError
from qvoter.networks.wording import counted, shown, tidy


class Names:
    def __init__(self, labels: Sequence[Any] | NDArray[Any] | None, n: int) -> None:
        self.n = n
        listed = labels.tolist() if isinstance(labels, np.ndarray) else labels
        self.labels: Sequence[Any] = range(n) if listed is None else listed

    def blocks_by_node(self, partition: Any) -> NDArray[Any]:
        if isinstance(partition, str) or not isinstance(partition, Iterable):
            raise InputError("a partition is a dict from labels to blocks, or a list of sets")
        if hasattr(partition, "items"):
            labels, blocks = (
                [label for label, _ in partition.items()],
                [block for _, block in partition.items()],
            )
        elif (partition := list(partition)) and all(np.isscalar(x) or x is None for x in partition):
            if len(partition) != self.n:
                raise InputError(
                    f"the partition has {len(partition):,} entries for {self.n:,} nodes"
                )
            return _as_blocks(partition)
        else:
            labels = [label for members in partition for label in members]
            blocks = [block for block, members in enumerate(partition) for _ in members]
        nodes = self.places(labels, "the partition")
        self.require_each_once(nodes, "block")
        return _as_blocks(blocks)[np.argsort(nodes)]

    @cached_property
    def place(self) -> dict[Any, int]:
        return {label: i for i, label in enumerate(self.labels)}

    def places(self, labels: Iterable[Any], where: str) -> NDArray[np.int64]:
        nodes = []
        for label in labels:
            is_key = isinstance(label, Hashable)
            node = self.place.get(label) if is_key else None
            node = self.place.get(tidy(label)) if node is None and isinstance(label, str) else node
            if node is None:
                raise self.unknown(label, where)
            nodes.append(node)
        return np.array(nodes, dtype=np.int64)

    def unknown(self, label: Any, where: str) -> InputError:
        examples = ", ".join(map(shown, self.labels[:3]))
        return InputError(
            f"{where} names the node {shown(label)}, which the graph lacks; "
            f"its labels start {examples}"
        )

    def require_each_once(
        self, nodes: NDArray[np.int64], what: str, may_lack: bool = False
    ) -> None:
        mentions = np.bincount(nodes, minlength=self.n)
        if mentions.max() > 1:
            raise InputError(
                f"the node {shown(self.labels[int(mentions.argmax())])} has two {what}s"
            )
        if not may_lack and (missing := int(np.count_nonzero(mentions == 0))):
            example = shown(self.labels[int(mentions.argmin())])
            raise InputError(
                f"no {what} is given for {counted(missing, 'node')}, such as {example}"
            )


def _as_blocks(blocks: list[Any]) -> NDArray[Any]:
    import pandas as pd

    if missing := int(pd.isna(blocks).sum()):
        raise InputError(f"the partition has no block (None or NaN) for {counted(missing, 'node')}")
    return np.asarray(blocks)
