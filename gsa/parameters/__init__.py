"""Parameters, their distributions, and the tables that hold them."""
