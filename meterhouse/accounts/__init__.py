"""The tables under accounts/: who the customers are and what they subscribe to."""
