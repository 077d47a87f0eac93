with
    subscriptions as (select * from {{ ref("int_subscriptions") }}),

    offers as (select * from {{ ref("stg_catalog__offers") }}),

    named_plans as (
        select subscription_id, first_plan as plan
        from subscriptions
        union
        select subscription_id, free_plan
        from subscriptions
        union
        select subscription_id, plan
        from {{ ref("stg_accounts__changes") }}
    ),

    contracts as (select distinct subscription_id, plan from offers),

    versions as (
        select
            offers.*,
            subscriptions.subscription_id as subscriber_id,
            offers.annual_fee is not null
            and (offers.fee is null or coalesce(subscriptions.billing_interval = 'year', false)) as is_annual,
            -- A pinned subscription has a single version: the last that had begun on its price date.
            case when subscriptions.price_date is null then offers.valid_from else {{ earliest() }} end as applies_from
        from named_plans
        inner join subscriptions on named_plans.subscription_id = subscriptions.subscription_id
        left join
            contracts on named_plans.subscription_id = contracts.subscription_id and named_plans.plan = contracts.plan
        inner join
            offers
            on named_plans.plan = offers.plan
            and coalesce(contracts.subscription_id, '') = coalesce(offers.subscription_id, '')
        where
            coalesce(subscriptions.price_date, subscriptions.start_date) >= offers.started_from
            and coalesce(subscriptions.price_date, subscriptions.start_date) < offers.started_before
            and offers.valid_from <= coalesce(subscriptions.price_date, {{ forever() }})
    ),

    dated as (
        select
            subscriber_id as subscription_id,
            plan,
            applies_from as valid_from,
            coalesce(
                lead(applies_from) over (partition by subscriber_id, plan order by valid_from), {{ forever() }}
            ) as valid_to,
            offer_id,
            plan_name,
            currency,
            currency_digits,
            tax_category,
            is_annual,
            case when not is_annual then fee end as monthly_fee,
            case when is_annual then annual_fee end as annual_fee,
            case when is_annual then annual_fee else coalesce(fee, 0) * 12 end as fees_a_year,
            seat_price,
            included_seats,
            commitment
        from versions
    )

select *
from dated
where valid_from < valid_to
