"""The settings that the property-based tests share."""

from hypothesis import settings


def seeded(max_examples):
    """Return Hypothesis settings that try the same examples in every run, with no time limit."""
    return settings(max_examples=max_examples, derandomize=True, deadline=None, database=None)
