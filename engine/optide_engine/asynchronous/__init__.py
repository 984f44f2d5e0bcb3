"""Searching without batches: a point for whoever asks, and each answer used when it comes."""
