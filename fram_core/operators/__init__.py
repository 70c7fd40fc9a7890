"""Pure functions on arrays, one for each equation of the method."""
