# Meterhouse sets these variables from the workspace and from METERHOUSE_WAREHOUSE.
meterhouse:
  target: duckdb
  outputs:
    duckdb:
      type: duckdb
      path: "{{ env_var('METERHOUSE_DUCKDB_PATH') }}"
      threads: 1
      settings:
        autoinstall_known_extensions: false
        memory_limit: "{{ env_var('METERHOUSE_DUCKDB_MEMORY') }}"
    postgres:
      type: postgres
      host: "{{ env_var('METERHOUSE_PG_HOST') }}"
      port: "{{ env_var('METERHOUSE_PG_PORT') | as_number }}"
      user: "{{ env_var('METERHOUSE_PG_USER') | as_text }}"
      password: "{{ env_var('DBT_ENV_SECRET_METERHOUSE_PG_PASSWORD') | as_text }}"
      dbname: "{{ env_var('METERHOUSE_PG_DBNAME') | as_text }}"
      schema: public
      threads: 2
