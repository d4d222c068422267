"""From events to a model: the stages, their calibration, and the checks before and after."""
