models:
  - name: int_loose_lines
    description: >-
      One row per adjustment, one-off add-on or annual fee, with the draft that it joins: a period's, or one of its own.
