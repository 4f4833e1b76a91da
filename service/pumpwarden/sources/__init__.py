"""Live inputs, each behind the one protocol of source.py."""
