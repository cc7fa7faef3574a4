"""The curves of a life run, which its plot and its report both show."""

from pybalance.results.data import Frame, ResultData
from pybalance.views.life_words import is_own_reference


def usable_curves(result: ResultData) -> Frame:
    """In Wh, under their labels, from the highest. A partial result has no run without a balancer."""
    labels = {"perfect_wh": "perfect balancer", "levelled_wh": "cells level at the top"}
    if is_own_reference(result.summary):
        labels["usable_wh"] = "no balancer"
    else:
        labels |= {"usable_wh": "this balancer", "no_balancer_wh": "no balancer"}
    return result.signals[[name for name in labels if name in result.signals]].rename(columns=labels)


def loss_curves(result: ResultData) -> Frame:
    """In Wh. With the usable energy, they add up to what the cells held at the start."""
    rows = result.signals
    levelled_wh = rows[["levelled_wh", "usable_wh"]].max(axis=1)
    perfect_wh = rows["perfect_wh"].clip(lower=levelled_wh)
    return rows[[]].assign(
        ageing=rows["perfect_wh"].iloc[0] - perfect_wh,
        spread=perfect_wh - levelled_wh,
        imbalance=levelled_wh - rows["usable_wh"],
    )
