"""How `auto` decides: what it tests a problem for, and how it divides the budget."""
