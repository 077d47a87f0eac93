models:
  - name: fct_credit_ledger
    description: >-
      One row per movement of a credit grant, up to the as-of day. A balance is the sum of its rows, and is never
      negative.
    data_tests:
      - keyed_by:
          name: fct_credit_ledger_key
          arguments: {columns: [credit_id, entry_number]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: credit_id
        data_type: text
        description: The grant.
      - name: kind
        data_type: text
        description: Either `promotional` or `purchased`.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: entry_number
        data_type: bigint
        description: The movement's place within its grant, from 1.
      - name: entry_date
        data_type: date
        description: The day it takes effect. A refund has the day of the draw that it undoes.
      - name: entry_type
        data_type: text
        description: One of `grant`, `purchase`, `usage`, `refund`, `expiry` and `adjustment`.
      - name: amount
        data_type: numeric(24, 4)
        description: Positive if it adds to the balance.
      - name: balance
        data_type: numeric(24, 4)
        description: The grant's balance after it.
      - name: invoice_number
        data_type: text
        description: The document behind it, if one is issued.
      - name: is_provisional
        data_type: boolean
        description: Whether it comes from a draft, and so can still change.
