"""What meterhouse.yaml can say."""
