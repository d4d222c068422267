"""The distribution of each feature alone: a tabulated body between two parametric tails."""
