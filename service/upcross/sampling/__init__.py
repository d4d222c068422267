"""From a model to waves: rows of a seed, weighted draws, and the transform."""
