models:
  - name: fct_journal_entries
    description: One row per journal entry and account. Each entry balances in its currency.
    data_tests:
      - keyed_by:
          name: fct_journal_entries_key
          arguments: {columns: [entry_id, entry_date, account, currency]}
          config: {tags: [development]}
    columns:
      - name: entry_id
        data_type: text
        description: The type and what it is about, such as `invoice/INV-2025-000001`.
      - name: entry_date
        data_type: date
        description: >-
          The day to post it on. A month's revenue is one entry for each customer, on the month's last day so far.
      - name: entry_type
        data_type: text
        description: >-
          One of `invoice`, `credit_note`, `void`, `revenue`, `payment`, `refund`, `dispute`, `dispute_won`,
          `write_off`, `credit_purchase`, `credit_adjustment` and `credit_expiry`.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: account
        data_type: text
        description: Our name for the account.
      - name: account_code
        data_type: text
        description: Its code in your ERP, from `account_codes` in the settings; else the name.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: debit
        data_type: numeric(24, 4)
        description: Never negative.
      - name: credit
        data_type: numeric(24, 4)
        description: Never negative.
