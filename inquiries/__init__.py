"""Three questions, none of which changes anything: why this amount, what if, and does it tie."""
