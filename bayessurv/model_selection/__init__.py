"""Choosing among models and priors."""

from ._compare import compare
from ._dic_search import dic_search
from ._splitter import EventStratifiedKFold

__all__ = ["EventStratifiedKFold", "compare", "dic_search"]
