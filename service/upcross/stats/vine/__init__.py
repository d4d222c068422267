"""The vine copula of the bulk: its pairs, the choice of its trees, and draws from it."""
