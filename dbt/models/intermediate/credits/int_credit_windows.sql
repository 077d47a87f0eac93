with
    windows as (
        select
            drafts.draft_id,
            grants.credit_id,
            drafts.customer_id,
            drafts.currency,
            drafts.currency_digits,
            drafts.draft_order,
            grants.grant_order,
            grants.kind,
            grants.balance,
            greatest(drafts.accrues_from, grants.valid_from) as from_date,
            least(drafts.accrues_to, grants.expires_on) as to_date,
            grants.valid_from <= drafts.accrues_from and grants.expires_on >= drafts.accrues_to as is_whole_period
        from {{ ref("int_drafts") }} as drafts
        inner join
            {{ ref("int_grants") }} as grants
            on drafts.customer_id = grants.customer_id
            and drafts.currency = grants.currency
        where grants.balance > 0
    ),

    accrued as (
        select
            windows.draft_id,
            windows.credit_id,
            sum(accruals.amount) as subtotal,
            sum(accruals.amount) filter (
                where accruals.accrual_date >= windows.from_date and accruals.accrual_date < windows.to_date
            ) as amount
        from windows
        inner join {{ ref("int_draft_accruals") }} as accruals on windows.draft_id = accruals.draft_id
        where windows.from_date < windows.to_date
        group by windows.draft_id, windows.credit_id
    )

select
    windows.*,
    {{ as_money("accrued.subtotal") }} as subtotal,
    {{ as_money("greatest(least(accrued.amount, accrued.subtotal), 0)") }} as accrued
from windows
inner join accrued on windows.draft_id = accrued.draft_id and windows.credit_id = accrued.credit_id
