models:
  - name: dim_customers
    description: One row per customer, as the accounts stand today.
    data_tests:
      - keyed_by:
          name: dim_customers_key
          arguments: {columns: [customer_id]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: name
        data_type: text
        description: The name on invoices.
      - name: email
        data_type: text
        description: The billing address for email.
      - name: country
        data_type: text
        description: The two-letter country code.
      - name: region
        data_type: text
        description: The state or province.
      - name: timezone
        data_type: text
        description: The IANA zone of its days and periods.
      - name: tax_status
        data_type: text
        description: One of `taxable`, `exempt` and `reverse_charge`.
      - name: collection
        data_type: text
        description: How it pays.
      - name: stripe_customer_id
        data_type: text
        description: Its id in Stripe.
