"""Learn a stochastic model of water entries from wave records, and draw synthetic waves from it."""
