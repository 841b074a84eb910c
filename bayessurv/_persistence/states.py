"""From the attributes of an estimator or a curve to what pickle stores, and back."""

from typing import Any
from weakref import WeakValueDictionary

from .._posterior.curve_family import CurveFamily
from .._posterior.diagnostics import acceptance_table
from . import format_1, records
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
    return state


def load_estimator(state: State, class_name: str) -> State:
    check_version(state[VERSION], class_name)
    if state[VERSION] == 1:
        state = format_1.upgrade_estimator(state)
    attributes = {name: unpack(value) for name, value in state.items() if name != VERSION}
    if "acceptance_" in attributes:
        attributes["acceptance_"] = acceptance_table(*attributes["acceptance_"])
    return attributes


def save_curve(attributes: State) -> State:
    family = attributes["_family"]
    if family.record is None:
        family.record = pack(family)
    return {VERSION: records.FORMAT_VERSION, **attributes, "_family": family.record}


def load_curve(state: State) -> State:
    check_version(state.get(VERSION, 1), "curve")  # format 1 gave curves no number
    record = state["_family"]
    family = _families.get(id(record))
    if family is None:
        family = _families[id(record)] = unpack(record)
        family.record = record
    return {name: value for name, value in state.items() if name != VERSION} | {"_family": family}
