# For `dagster dev`. It opens the workspace in METERHOUSE_WORKSPACE, or else ./demo.
load_from:
  - python_module:
      module_name: dagster_project.definitions
      location_name: meterhouse
