with
    settings as (select * from {{ ref("stg_run__settings") }}),

    periods as (select * from {{ ref("int_periods") }} where is_open),

    own_documents as (
        select
            draft_id,
            subscription_id,
            customer_id,
            currency,
            currency_digits,
            min(period_start) as period_start,
            max(period_end) as period_end,
            arises_on,
            arises_on + 1 as next_day,
            bool_and(line_type = 'adjustment') as is_adjustment
        from {{ ref("int_loose_lines") }}
        where draft_id not in (select period_id from periods)
        group by draft_id, subscription_id, customer_id, currency, currency_digits, arises_on
    ),

    discounts as ({{ discounts_during("own_documents", "draft_id", "arises_on", "next_day") }}),

    drafts as (
        select
            period_id as draft_id,
            period_id,
            replaces_period_id,
            subscription_id,
            customer_id,
            currency,
            currency_digits,
            period_start,
            period_end,
            period_start as accrues_from,
            period_end as accrues_to,
            fixed_discount,
            ends_at <= settings.due_before as is_ripe
        from periods
        cross join settings
        union all
        select
            own_documents.draft_id,
            null,
            null,
            own_documents.subscription_id,
            own_documents.customer_id,
            own_documents.currency,
            own_documents.currency_digits,
            own_documents.period_start,
            own_documents.period_end,
            own_documents.arises_on,
            own_documents.next_day,
            -- The periods being adjusted have had their fixed discounts.
            case when own_documents.is_adjustment then 0 else discounts.fixed_discount end,
            true
        from own_documents
        inner join discounts on own_documents.draft_id = discounts.draft_id
    ),

    -- A correction issues nothing but itself.
    decided as (
        select
            drafts.*,
            case
                when settings.correction is null
                then drafts.is_ripe
                else
                    coalesce(
                        settings.correction = 'reissue'
                        and case
                            when corrected.invoice_number is null or corrected.period_id is not null
                            then drafts.replaces_period_id = coalesce(corrected.period_id, settings.correction_subject)
                            else drafts.period_id is null and drafts.subscription_id = corrected.subscription_id
                        end,
                        false
                    )
            end as is_due
        from drafts
        cross join settings
        left join
            {{ ref("stg_ledger__invoices") }} as corrected on settings.correction_subject = corrected.invoice_number
    )

select
    *,
    row_number() over (order by is_due desc, accrues_to, customer_id collate "C", draft_id collate "C") as draft_order
from decided
