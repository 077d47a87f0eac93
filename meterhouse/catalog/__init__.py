"""What catalog.yaml can say: meters, plans and prices."""
