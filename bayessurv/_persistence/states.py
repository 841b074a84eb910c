"""From the attributes of an estimator or a curve to what pickle stores, and back."""

from typing import Any
from weakref import WeakValueDictionary

from .._posterior.curve_family import CurveFamily
from .._posterior.summary import acceptance_table
from . import format_1, format_2, records
from .records import VERSION, check_version, pack, unpack

State = dict[str, Any]

# The curves of one call share their family. Pickle stores the same dict once and hands each curve the same dict
# back, so a family keeps its record, and is found again by that record's identity.
_families: WeakValueDictionary[int, CurveFamily] = WeakValueDictionary()


def save_estimator(attributes: State) -> State:
    state: State = {VERSION: records.FORMAT_VERSION} | {name: pack(value) for name, value in attributes.items()}
    if "acceptance_" in state:  # one release of pandas need not open another's pickles
        table = state["acceptance_"]
        state["acceptance_"] = dict(zip(table.index, table.to_numpy(), strict=True)), table.shape[1]
    if "posterior_" in state:  # joblib would write the arrays that the fit holds a second time
        held, shown = attributes["_fitted"].posterior, state["posterior_"]
        state["posterior_"] = {name: None if draws is held.get(name) else draws for name, draws in shown.items()}
    return state


def load_estimator(state: State, class_name: str) -> State:
    check_version(version := state[VERSION], class_name)
    if version == 1:
        state = format_1.upgrade_estimator(state)
    attributes = {name: unpack(value, _readers(version)) for name, value in state.items() if name != VERSION}
    if version < 3:
        attributes = format_2.upgrade_estimator(attributes, class_name)
    if "posterior_" in attributes:
        held, saved = attributes["_fitted"].posterior, attributes["posterior_"]
        attributes["posterior_"] = {name: held[name] if draws is None else draws for name, draws in saved.items()}
    if "acceptance_" in attributes:
        attributes["acceptance_"] = acceptance_table(*attributes["acceptance_"])
    return attributes


def save_curve(attributes: State) -> State:
    family = attributes["_family"]
    if family.record is None or family.record[VERSION] != records.FORMAT_VERSION:
        _families.pop(id(family.record), None)  # an older record is let go, and its identity may be used again
        family.record = pack(family)
    return {VERSION: records.FORMAT_VERSION, **attributes, "_family": family.record}


def load_curve(state: State) -> State:
    check_version(version := state.get(VERSION, 1), "curve")  # format 1 gave curves no number
    record = state["_family"]
    family = _families.get(id(record))
    if family is None:
        family = _families[id(record)] = unpack(record, _readers(version))
        family.record = record
    return {name: value for name, value in state.items() if name != VERSION} | {"_family": family}


def _readers(version: int) -> dict[str, Any]:
    return format_2.READERS if version < 3 else records.CLASSES
