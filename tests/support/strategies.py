"""What the property-based tests share."""

from hypothesis import settings


def seeded(max_examples):
    return settings(max_examples=max_examples, derandomize=True, deadline=None, database=None)
