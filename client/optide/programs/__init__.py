"""A user's executable as the objective."""
