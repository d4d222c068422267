"""From time stamps as loggers write them to evenly sampled runs."""
