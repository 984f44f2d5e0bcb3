"""A job's life in Redis."""
