select distinct customer_id, tax_category, valid_from, valid_to, tax_set_id from {{ ref("int_customer_tax_rates") }}
