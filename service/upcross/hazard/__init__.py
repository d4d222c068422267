"""Design values: quantiles, storm maxima, their intervals, and design waves."""
