"""Choosing among models and priors."""

from .._persistence.names import publish as _publish
from ._compare import compare
from ._dic import DicSearch, dic_search
from ._splitter import EventStratifiedKFold

__all__ = ["DicSearch", "EventStratifiedKFold", "compare", "dic_search"]

_publish(__name__, DicSearch, EventStratifiedKFold, compare, dic_search)
