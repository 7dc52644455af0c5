"""Measurements against other tools. They are no part of the tests."""
