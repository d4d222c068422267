"""How much of a built-in sea is simulated. The command imports this, so it imports nothing."""

DEFAULT_WAVES = 3000  # chosen as enough events to fit a model with the default options
MAX_WAVES = 450_000  # a tenth under the 500,000 events that a dataset takes
SHORTEST_DURATION = 3  # periods; chosen so that a record can hold a whole wave
DESIGN_PERIODS = 30_000
"""What the command and the browser train on. The stations of a nonlinear run share its groups, so it takes many."""
