"""The declared columns of a batch, and what is remembered between batches."""
