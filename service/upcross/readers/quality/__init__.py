"""The publisher's quality flags: which belong to a column, what they mean, and the samples that they rule out."""
