models:
  - name: int_held_costs
    description: One row per direct cost, and per part of the idle cost, which is spread over the holders or kept apart.
