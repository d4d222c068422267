"""From runs as they were recorded to records that can be trusted. `preparation` runs the steps in order."""
