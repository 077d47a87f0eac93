{{ config(materialized="ephemeral") }}

select customer_id, stripe_customer_id
from {{ ref("stg_accounts__customers") }}
where stripe_customer_id is not null
union
select customer_id, remote_id
from {{ ref("stg_ledger__messages") }}
where channel = 'stripe' and kind = 'customer' and remote_id is not null
