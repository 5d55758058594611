"""Whether a tracker and a reflector pay: Huang's Eq. 14."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Prices:
    """In any one currency. The defaults are Huang's, in US dollars of 2006."""

    per_watt: float = 5.0
    """The price of a plain module, for each Wp."""
    extra: float = 100.0
    """The cost of the mechanism and the reflector, for a module of 100 Wp."""
    extra_per_watt: float = 0.5
    """What that cost grows by for each Wp beyond 100."""


@dataclass(frozen=True)
class Price:
    """What a tracking module costs, against a fixed, plain one that yields as much."""

    gain: float
    rated_wp: float
    """The size of that fixed module."""
    extra_cost: float
    total_cost: float
    per_watt: float
    """The total cost over `rated_wp`."""
    reduction: float
    """The share by which `per_watt` is below a plain module's."""


def price(watts_peak: float, gain: float, prices: Prices) -> Price:
    """Price a module of `watts_peak` whose energy is raised by the share `gain`, such as 0.56."""
    extra = max(prices.extra + prices.extra_per_watt * (watts_peak - 100), 0.0)
    total, rated = prices.per_watt * watts_peak + extra, watts_peak * (1 + gain)
    return Price(
        gain=gain,
        rated_wp=rated,
        extra_cost=extra,
        total_cost=total,
        per_watt=total / rated,
        reduction=1 - total / rated / prices.per_watt,
    )
