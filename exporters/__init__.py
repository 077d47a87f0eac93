"""Whatever leaves Meterhouse."""
