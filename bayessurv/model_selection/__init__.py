"""Tools for choosing among models and priors, by cross-validation or by the deviance information criterion."""

from .._persistence.names import publish as _publish
from ._compare import compare
from ._dic import DicSearch, dic_search
from ._select import select
from ._splitter import EventStratifiedKFold

__all__ = ["DicSearch", "EventStratifiedKFold", "compare", "dic_search", "select"]

# This makes pickle record each public name as a member of this module, and not of the private file that defines it.
_publish(__name__, DicSearch, EventStratifiedKFold, compare, dic_search, select)
