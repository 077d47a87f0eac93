"""From a cluster's holdings to what each tenant held, under a policy."""
