select customer_id, name, email, country, region, timezone, tax_status, collection, stripe_customer_id
from {{ ref("stg_accounts__customers") }}
