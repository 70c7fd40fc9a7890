"""The equations of the methods beyond the paper, as pure functions on arrays."""
