"""Wiring: the sources, the loop, scheduled jobs, reload and shutdown."""
