"""Which resistors go on, where a group has a limit on channels or a ban on neighbours: the highest cells' first."""

import numpy as np

from pybalance.controllers._bms.latch import Flags
from pybalance.controllers._bms.options import Options
from pybalance.scenario.pack import Floats


class ChannelLimits:
    def __init__(self, options: Options, n: int) -> None:
        size = min(options.group_size or n, n)
        self.most = min(options.max_channels or n, size)
        self.apply = self.most < size or not options.neighbours
        self._firsts = np.arange(0, n, size)[:, None]
        self._depth = np.full((len(self._firsts), size), np.inf)  # a row a group; the highest cell is the least deep
        self._of_cells, self._padding = self._depth.reshape(-1)[:n], [False] * size
        reach = int(not options.neighbours)  # a cell stands for a neighbour that it does not ban
        self._above = [cell - reach * (cell % size > 0) for cell in range(n)]
        self._below = [cell + reach * (cell % size < size - 1) for cell in range(n)]
        self._last = b"", np.zeros(n, dtype=bool)

    def choose(self, high: Flags, height: Floats) -> Flags:
        np.negative(height, self._of_cells)
        order = self._depth.argsort(kind="stable")
        if (key := order.tobytes() + high.tobytes()) != self._last[0]:
            order += self._firsts
            free, on, above, below = high.tolist() + self._padding, bytearray(len(high)), self._above, self._below
            for cells in order.tolist():
                room = self.most
                for cell in cells:
                    if free[cell]:
                        on[cell] = 1
                        if not (room := room - 1):
                            break
                        free[above[cell]] = free[below[cell]] = False
            self._last = key, np.frombuffer(on, dtype=bool)
        return self._last[1]
