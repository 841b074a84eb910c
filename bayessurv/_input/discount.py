"""Reading the argument `discount`, the continuous rate at which a restricted mean discounts later time."""

from typing import Any

from .._warnings import warn
from .arguments import argument_error, is_number
from .time_axis import TimeAxis

# A discount gives a warning if its product with the length of the follow-up exceeds this number.
_MOST_DISCOUNT_IN_FOLLOW_UP = 5
# A discount of at least this size looks like a rate for each year.
_LEAST_YEARLY_RATE = 0.01
# A follow-up longer than this is unlikely to count years, so a yearly discount gives a warning.
_MOST_YEARS = 55


def read_discount(discount: Any, axis: TimeAxis, kind: str = "rmst") -> float:
    """Return the checked rate for a prediction of this `kind`, and warn if the rate seems to be in the wrong unit."""
    if not is_number(discount) or discount < 0:
        raise argument_error("discount", "a rate of zero or more, such as np.log(1.035) for 3.5% a year", discount)
    if discount and kind != "rmst":
        raise ValueError(f"discount applies only to a restricted mean, and not to kind={kind!r}. Pass kind='rmst'.")
    follow_up = axis.last_time - axis.origin
    is_yearly_rate_on_finer_clock = discount >= _LEAST_YEARLY_RATE and follow_up > _MOST_YEARS
    if discount * follow_up > _MOST_DISCOUNT_IN_FOLLOW_UP or is_yearly_rate_on_finer_clock:
        warn(
            f"discount={discount:g} halves the value of time every {0.693 / discount:.3g} units, in a follow-up of "
            f"{follow_up:g}. It is a rate for each unit of y's time, and no percentage. 3.5% a year is np.log(1.035) "
            "if y counts years. Divide that by 12 for months, or by 365.25 for days."
        )
    return float(discount)
