"""The features that Ctrl-C may stop within a run, whose signals so far the caller then gets."""

from pybalance import papers
from pybalance.api.result import public_partial
from pybalance.comparison import ranking

compare = public_partial()(ranking.compare)
reproduce = public_partial()(papers.reproduce)
