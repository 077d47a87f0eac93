with
    parts as (
        select draft_id, sum(amount) as subtotal, sum(percent_discount) as percent_discount
        from {{ ref("int_draft_parts") }}
        group by draft_id
    ),

    summed as (
        select
            drafts.draft_id,
            drafts.fixed_discount,
            {{ as_money("coalesce(parts.subtotal, 0)") }} as subtotal,
            {{ as_money("coalesce(parts.percent_discount, 0)") }} as percent_discount
        from {{ ref("int_drafts") }} as drafts
        left join parts on drafts.draft_id = parts.draft_id
    )

select
    draft_id,
    subtotal,
    percent_discount,
    {{ as_money("least(fixed_discount, greatest(subtotal - percent_discount, 0))") }} as fixed_discount
from summed
