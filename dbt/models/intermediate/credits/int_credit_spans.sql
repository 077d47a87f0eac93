with
    windows as (select * from {{ ref("int_credit_windows") }}),

    bounds as (
        select draft_id, from_date, to_date
        from windows
        union
        select draft_id, accrues_from, accrues_to
        from {{ ref("int_drafts") }}
        where draft_id in (select draft_id from windows)
    ),

    spans as (
        select distinct starts.draft_id, starts.from_date, ends.to_date
        from bounds as starts
        inner join bounds as ends on starts.draft_id = ends.draft_id and starts.from_date < ends.to_date
    )

select
    spans.*,
    count(*) = count(*) filter (
        where accruals.accrual_date >= spans.from_date and accruals.accrual_date < spans.to_date
    ) as is_whole,
    {{
        as_money(
            "sum(accruals.amount) filter (where accruals.accrual_date >= spans.from_date and accruals.accrual_date < spans.to_date)"
        )
    }}
    as accrued,
    {{ as_money("sum(accruals.amount)") }} as subtotal
from spans
inner join {{ ref("int_draft_accruals") }} as accruals on spans.draft_id = accruals.draft_id
group by spans.draft_id, spans.from_date, spans.to_date
