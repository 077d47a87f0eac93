name: meterhouse
version: "1.0.0"
profile: meterhouse

flags:
  send_anonymous_usage_stats: false
  use_colors: false

models:
  meterhouse:
    staging:
      # Building these as views would add seconds to every run. Unit tests therefore give them as SQL.
      +materialized: ephemeral
    intermediate:
      +schema: intermediate
      +materialized: scratch
    marts:
      +schema: marts
      +materialized: table
      +pre-hook: "{{ tune_session() }}"
      +post-hook: "{{ analyze_table() }}"
      +contract: {enforced: true}
      +persist_docs: {relation: true, columns: true}
