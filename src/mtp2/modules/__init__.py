"""Modules: sets of variables that move together. These files work on arrays alone."""
