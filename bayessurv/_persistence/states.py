"""The conversion between the attributes of an estimator or a predicted curve and the *state* that pickle stores.

A state is a dict of the attributes, with the number of the saved format. Each private object in it is replaced by a
*record*, a plain dict that names no class (see records.py). A curve is the function that a method such as
`predict_survival_function` returns for one row. The curves of one call share a `CurveFamily`, which holds the model's
posterior draws and the rows of X. A fitted estimator keeps its draws in its *fit*, the attribute `_fitted`.
"""

from typing import Any
from weakref import WeakValueDictionary

from .._posterior.curve_family import CurveFamily
from .._posterior.summary import acceptance_table
from . import format_1, format_2, records
from .records import VERSION, check_version, pack, unpack

State = dict[str, Any]

# The families that have been loaded, by the `id` of their records. Curves that shared a family must share one after
# loading too. For that, a family keeps its record, and all its curves save that same dict. Pickle stores the dict only
# once, and on loading hands the same object to each of the curves. The first curve builds the family, and the others
# find it here.
_families: WeakValueDictionary[int, CurveFamily] = WeakValueDictionary()


def save_estimator(attributes: State) -> State:
    """Return the state to pickle for an estimator with these attributes."""
    state: State = {VERSION: records.FORMAT_VERSION} | {name: pack(value) for name, value in attributes.items()}
    if "acceptance_" in state:
        # One release of pandas may not open another's pickles, so the DataFrame of acceptance rates is saved as a pair:
        # a dict of its rows by name, and its number of columns.
        table = state["acceptance_"]
        state["acceptance_"] = dict(zip(table.index, table.to_numpy(), strict=True)), table.shape[1]
    if "posterior_" in state:
        # The arrays in `posterior_` are normally the very arrays that the fit holds. Each such array is replaced by
        # None here and restored on loading, since joblib would otherwise write it twice.
        in_fit, public = attributes["_fitted"].posterior, state["posterior_"]
        state["posterior_"] = {name: None if draws is in_fit.get(name) else draws for name, draws in public.items()}
    return state


def load_estimator(state: State, class_name: str) -> State:
    """Return an estimator's attributes from a state in the current format or in an older one."""
    check_version(version := state[VERSION], class_name)
    if version == 1:
        state = format_1.upgrade_estimator(state)
    attributes = {name: unpack(value, _readers(version)) for name, value in state.items() if name != VERSION}
    if version < 3:
        attributes = format_2.upgrade_estimator(attributes, class_name)
    if "posterior_" in attributes:
        in_fit, saved = attributes["_fitted"].posterior, attributes["posterior_"]
        attributes["posterior_"] = {name: in_fit[name] if draws is None else draws for name, draws in saved.items()}
    if "acceptance_" in attributes:
        attributes["acceptance_"] = acceptance_table(*attributes["acceptance_"])
    return attributes


def save_curve(attributes: State) -> State:
    """Return the state to pickle for a curve with these attributes. All curves of a family get the same record."""
    family = attributes["_family"]
    if family.record is None or family.record[VERSION] != records.FORMAT_VERSION:
        # If the family was loaded from an older format, its old record is about to be freed. Python may then give that
        # `id` to another object, so the old record's entry in `_families` must go.
        _families.pop(id(family.record), None)
        family.record = pack(family)
    return {VERSION: records.FORMAT_VERSION, **attributes, "_family": family.record}


def load_curve(state: State) -> State:
    """Return a curve's attributes from its state. Curves that were saved with the same record get the same family."""
    # In format 1, the state of a curve had no format number.
    check_version(version := state.get(VERSION, 1), "curve")
    record = state["_family"]
    family = _families.get(id(record))
    if family is None:
        family = _families[id(record)] = unpack(record, _readers(version))
        family.record = record
    return {name: value for name, value in state.items() if name != VERSION} | {"_family": family}


def _readers(version: int) -> dict[str, Any]:
    """Return a dict from each kind of record in the format `version` to the callable that builds its object."""
    return format_2.READERS if version < 3 else records.CLASSES
