models:
  - name: fct_ingestion_audit
    description: One row per source, with what became of every record read from it.
    data_tests:
      - keyed_by:
          name: fct_ingestion_audit_key
          arguments: {columns: [source]}
          config: {tags: [development]}
    columns:
      - name: source
        data_type: text
        description: The source's name.
      - name: received
        data_type: bigint
        description: >-
          Records read: accepted plus duplicates plus rejected.
      - name: accepted
        data_type: bigint
        description: Records that count as usage.
      - name: duplicates
        data_type: bigint
        description: Resends of an event that had landed before.
      - name: rejected
        data_type: bigint
        description: Records set aside as unreadable.
      - name: skipped
        data_type: bigint
        description: Lines that a filter says are not usage. They are not among the received.
      - name: withdrawn
        data_type: bigint
        description: Records that were replaced or retracted later. They are not among the received.
      - name: last_landed_at
        data_type: timestamp
        description: The as-of time of its latest batch.
