"""The tests, one family a module."""
