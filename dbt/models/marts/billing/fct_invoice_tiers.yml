models:
  - name: fct_invoice_tiers
    description: One row per issued usage line and tier that its quantity reached.
    data_tests:
      - keyed_by:
          name: fct_invoice_tiers_key
          arguments: {columns: [invoice_number, line_number, tier_number]}
          config: {tags: [development]}
    columns:
      - name: invoice_number
        data_type: text
        description: The document's number.
      - name: line_number
        data_type: integer
        description: The line's place on its document, from 1.
      - name: tier_number
        data_type: integer
        description: The tier's place in its price, from 1.
      - name: above
        data_type: numeric(32, 6)
        description: The tier holds the quantity above this.
      - name: up_to
        data_type: numeric(32, 6)
        description: Its inclusive top; null for the last tier.
      - name: quantity
        data_type: numeric(32, 6)
        description: The quantity priced in this tier.
      - name: billed_quantity
        data_type: numeric(32, 6)
        description: That quantity after rounding up to blocks.
      - name: price
        data_type: numeric(38, 12)
        description: The price of one block of units, or the percentage.
      - name: flat_fee
        data_type: numeric(38, 12)
        description: The tier's flat fee.
      - name: amount
        data_type: numeric(38, 12)
        description: The tier's amount to 12 decimals, before the line is rounded.
