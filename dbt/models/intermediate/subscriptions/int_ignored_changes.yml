models:
  - name: int_ignored_changes
    description: One row per change that comes after its subscription has ended, and so does nothing. Each run warns of them.
