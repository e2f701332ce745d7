"""A released import path: what a user's own kind of case needs for its part of a job's page."""

from crestline.report.page import Chapter, Result

__all__ = ["Chapter", "Result"]
