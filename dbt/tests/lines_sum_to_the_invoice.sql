{{ config(meta={"dagster": {"ref": {"name": "int_documents"}}}) }}

with
    {% for part in ["lines", "taxes"] %}
        {{ part }} as (select draft_id, sum(amount) as amount from {{ ref("int_document_" ~ part) }} group by draft_id),
    {% endfor %}

    draws as (
        select
            draft_id,
            sum(amount) filter (where kind = 'promotional') as promotional,
            sum(amount) filter (where kind = 'purchased') as purchased
        from {{ ref("int_document_draws") }}
        group by draft_id
    )

select documents.draft_id, lines.amount as lines, documents.subtotal, documents.discount, documents.tax, documents.total
from {{ ref("int_documents") }} as documents
left join lines on documents.draft_id = lines.draft_id
left join taxes on documents.draft_id = taxes.draft_id
left join draws on documents.draft_id = draws.draft_id
where
    documents.subtotal is distinct from coalesce(lines.amount, 0)
    or documents.tax is distinct from coalesce(taxes.amount, 0)
    or documents.promotional_credit is distinct from coalesce(draws.promotional, 0)
    or documents.prepaid is distinct from coalesce(draws.purchased, 0)
    or documents.total is distinct from documents.subtotal - documents.discount + documents.tax
    or documents.amount_due is distinct from documents.total - documents.prepaid
    or documents.prepaid > greatest(documents.total, 0)
