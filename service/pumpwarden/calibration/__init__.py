"""Fits each pump's curve to a history in which its flow was measured."""
