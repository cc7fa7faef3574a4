"""Figures in the units that an engineer would choose for them."""

from pybalance.results.life import DAY_S, YEAR_S


def figure(value: float, digits: int = 4) -> str:
    return f"{float(f'{value:.{digits}g}'):.10g}"


def seconds(value: float) -> str:
    if value >= 7200:
        return f"{value:.0f} s ({value / 3600:.1f} h)"
    return f"{value:.0f} s ({value / 60:.1f} min)" if value >= 300 else f"{value:.4g} s"


def time_unit(span_s: float) -> tuple[float, str]:
    units = ((YEAR_S, YEAR_S, "years"), (3 * DAY_S, DAY_S, "days"), (3 * 3600, 3600, "h"), (600, 60, "min"))
    for least, size, name in (*units, (0.1, 1, "s")):
        if span_s >= least:
            return size, name
    return (1e-3, "ms") if span_s >= 1e-3 else (1e-6, "µs")


def span(time_s: float) -> str:
    size, unit = time_unit(time_s or 1)
    said = f"{figure(time_s / size, 3)} {unit}"
    return "1 year" if said == "1 years" else said


def energy_unit(wh: float) -> tuple[float, str]:
    return (1e6, "MWh") if abs(wh) >= 1e6 else (1e3, "kWh") if abs(wh) >= 1e3 else (1.0, "Wh")


def energy(wh: float, digits: int = 4, like_wh: float | None = None) -> str:
    """In the unit that suits `like_wh`, if that is given."""
    size, unit = energy_unit(wh if like_wh is None else like_wh)
    return f"{figure(round(wh, 6) / size + 0.0, digits)} {unit}"


def percent(share: float, digits: int = 2) -> str:
    return f"{figure(100 * share, digits)} %"


def years(life_years: float | None, end_time_s: float) -> str:
    """A life that did not end is longer than its run."""
    return f"over {figure(end_time_s / YEAR_S, 3)}" if life_years is None else figure(life_years, 3)
