"""Hypothesis with the same examples on every run, and no clock to miss on a busy machine."""

from hypothesis import settings


def fuzz(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)
