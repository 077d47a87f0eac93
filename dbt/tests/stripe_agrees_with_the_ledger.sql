{{ config(severity="warn", meta={"dagster": {"ref": {"name": "fct_stripe_reconciliation"}}}) }}

select compared.kind, compared.customer_id, compared.subject, compared.period_start, compared.ours, compared.stripe
from {{ ref("fct_stripe_reconciliation") }} as compared
cross join {{ ref("stg_run__settings") }} as settings
where compared.status = 'drift' and compared.period_end > settings.issue_date - 60
