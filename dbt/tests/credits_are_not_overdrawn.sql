{{ config(meta={"dagster": {"ref": {"name": "int_document_draws"}}}) }}

select grants.credit_id, grants.balance, sum(draws.amount) as drawn
from {{ ref("int_document_draws") }} as draws
inner join {{ ref("int_grants") }} as grants on draws.credit_id = grants.credit_id
group by grants.credit_id, grants.balance
having sum(draws.amount) > grants.balance
