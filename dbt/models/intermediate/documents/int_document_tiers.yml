models:
  - name: int_document_tiers
    description: One row per usage line of a document and tier.
    data_tests:
      - keyed_by:
          name: int_document_tiers_key
          arguments: {columns: [draft_id, line_number, tier_number]}
          config: {tags: [development]}
