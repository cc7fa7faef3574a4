"""Which runs of a study are under way, and which of them take far longer than the rest."""

import time

_PATIENCE_S = 20.0
_TIMES_THE_LONGEST = 5


class Watch:
    """`begin` may be called from any thread."""

    def __init__(self) -> None:
        self._began: dict[int, float] = {}
        self._named: set[int] = set()
        self._longest_s = 0.0

    def begin(self, run: int) -> None:
        self._began[run] = time.monotonic()

    def end(self, run: int) -> None:
        if (began := self._began.pop(run, None)) and run not in self._named:
            self._longest_s = max(self._longest_s, time.monotonic() - began)

    def under_way(self) -> dict[int, float]:
        """Each with its seconds so far."""
        return {run: time.monotonic() - began for run, began in sorted(self._began.copy().items())}

    def newly_late(self) -> dict[int, float]:
        limit_s = max(_PATIENCE_S, _TIMES_THE_LONGEST * self._longest_s)
        late = {run: age_s for run, age_s in self.under_way().items() if age_s > limit_s and run not in self._named}
        self._named.update(late)
        return late

    def has_only_late_runs(self) -> bool:
        return bool(self._began) and self._named.issuperset(self._began.copy())
