"""Reading the argument `discount`, the continuous rate at which a restricted mean discounts later time."""

from typing import Any

from .._warnings import warn
from .arguments import argument_error, is_number
from .time_axis import TimeAxis

# A rate is suspect if it discounts the end of the follow-up by more than the exponential of minus this number.
_MOST_DISCOUNT_IN_FOLLOW_UP = 10


def read_discount(discount: Any, axis: TimeAxis, kind: str = "rmst") -> float:
    """Return the checked rate for a prediction of this `kind`, and warn if the rate seems to be in the wrong unit."""
    if not is_number(discount) or discount < 0:
        raise argument_error("discount", "a rate of zero or more, such as np.log(1.035) for 3.5% a year", discount)
    if discount and kind != "rmst":
        raise ValueError(f"discount applies only to a restricted mean, and not to kind={kind!r}. Pass kind='rmst'.")
    follow_up = axis.last_time - axis.origin
    if discount * follow_up > _MOST_DISCOUNT_IN_FOLLOW_UP:
        warn(
            f"discount={discount:g} halves the value of time every {0.693 / discount:.3g} units, in a follow-up of "
            f"{follow_up:g}. It is a rate for each unit of y's time. If y counts days, 3.5% a year is "
            "np.log(1.035) / 365.25."
        )
    return float(discount)
