"""Scenes, metrics, calibration and the comparison with published values."""
