{# Each subscription's own version of each plan that is named for it, with the days on which it applies. #}
{% macro subscription_offers(subscriptions, named_plans) -%}
    with
        offers as (select * from {{ ref("stg_catalog__offers") }}),

        contracts as (select distinct subscription_id, plan from offers),

        versions as (
            select
                offers.*,
                holders.subscription_id as subscriber_id,
                offers.annual_fee is not null
                and (offers.fee is null or coalesce(holders.billing_interval = 'year', false)) as is_annual,
                -- A pinned subscription has a single version: the last that had begun on its price date.
                case when holders.price_date is null then offers.valid_from else {{ earliest() }} end as applies_from
            from {{ named_plans }} as named
            inner join {{ subscriptions }} as holders on named.subscription_id = holders.subscription_id
            left join contracts on named.subscription_id = contracts.subscription_id and named.plan = contracts.plan
            inner join
                offers
                on named.plan = offers.plan
                and coalesce(contracts.subscription_id, '') = coalesce(offers.subscription_id, '')
            where
                coalesce(holders.price_date, holders.start_date) >= offers.started_from
                and coalesce(holders.price_date, holders.start_date) < offers.started_before
                and offers.valid_from <= coalesce(holders.price_date, {{ forever() }})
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
{%- endmacro %}

{# An upgrade starts on its date. Any other change of plan waits for the next period. #}
{% macro is_upgrade(held, wanted) -%}
    ({{ wanted }}.currency = {{ held }}.currency and {{ wanted }}.fees_a_year >= {{ held }}.fees_a_year)
{%- endmacro %}

{# Before the first paid day nothing has been paid for, so any change starts at once. #}
{% macro is_before_paying(day, subscription) -%}
    ({{ subscription }}.trial_outcome is not null and {{ day }} <= {{ subscription }}.paid_from)
{%- endmacro %}

{# The row of int_overage_tiers for the next unit beyond `quantity`. #}
{% macro overage_applies(tiers, offer_id, meter, quantity) -%}
    {{ tiers }}.offer_id = {{ offer_id }}
    and {{ tiers }}.meter = {{ meter }}
    and {{ tiers }}.from_quantity <= {{ quantity }}
    and ({{ tiers }}.up_to is null or {{ tiers }}.up_to > {{ quantity }})
{%- endmacro %}
