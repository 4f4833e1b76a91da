"""Readings lined up in time."""
