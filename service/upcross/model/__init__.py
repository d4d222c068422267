"""The wave model: fitting, calibration, sampling, and the estimates made from it."""
