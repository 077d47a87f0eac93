"""From raw usage to hourly readings: sources, the lake and the readings computed over it."""
