{{ config(tags="after_close") }}

with
    customers as (select * from {{ ref("stg_accounts__customers") }} where low_balance is not null),

    grants as (
        select grants.*
        from {{ ref("int_grants") }} as grants
        inner join customers on grants.customer_id = customers.customer_id
        cross join {{ ref("stg_run__settings") }} as settings
        where grants.kind = 'purchased' and grants.valid_from <= settings.issue_date + 1
    ),

    -- A purchase counts from the moment that it is made, even where the customer's day has yet to reach its date.
    balances as (
        select
            grants.customer_id,
            grants.currency,
            grants.credit_id,
            coalesce(sum(entries.amount), grants.amount) as balance
        from grants
        left join {{ ref("fct_credit_ledger") }} as entries on grants.credit_id = entries.credit_id
        group by grants.customer_id, grants.currency, grants.credit_id, grants.amount
    ),

    accounts as (
        select subscriptions.customer_id, versions.currency
        from {{ ref("int_subscription_versions") }} as versions
        inner join
            {{ ref("int_subscriptions") }} as subscriptions on versions.subscription_id = subscriptions.subscription_id
        where
            versions.status <> 'canceled'
            and subscriptions.today >= versions.valid_from
            and subscriptions.today < versions.valid_to
        group by subscriptions.customer_id, versions.currency
    ),

    -- A crossing is named after the last grant that was enough to lift the balance, so late usage cannot rename it.
    -- A refill that was refunded or disputed has lifted nothing, and so is not charged again.
    lifts as (
        select
            balances.*,
            row_number() over (
                partition by balances.customer_id, balances.currency
                order by grants.recorded_at desc, balances.credit_id collate "C" desc
            ) as age
        from balances
        inner join customers on balances.customer_id = customers.customer_id
        inner join {{ ref("int_credits") }} as grants on balances.credit_id = grants.credit_id
        where grants.amount >= customers.low_balance
    )

select
    customers.customer_id,
    accounts.currency,
    customers.refill_package,
    {{ as_money("customers.low_balance") }} as threshold,
    {{ as_money("coalesce(sum(balances.balance), 0)") }} as balance,
    coalesce(lifts.credit_id, '') as crossing
from customers
inner join accounts on customers.customer_id = accounts.customer_id
left join balances on accounts.customer_id = balances.customer_id and accounts.currency = balances.currency
left join lifts on accounts.customer_id = lifts.customer_id and accounts.currency = lifts.currency and lifts.age = 1
group by customers.customer_id, accounts.currency, customers.refill_package, customers.low_balance, lifts.credit_id
having coalesce(sum(balances.balance), 0) < customers.low_balance
