{{ config(tags="after_close") }}

with
    settings as (select * from {{ ref("stg_run__settings") }}),

    policies as (select * from {{ ref("stg_clusters__policies") }} where is_current),

    usage as (select * from {{ ref("stg_clusters__usage") }} where policy_id in (select policy_id from policies)),

    {% set resources = ["cpu", "memory", "gpu"] %}
    amounts as (
        select
            policy_id,
            usage_date,
            {% for resource in resources %}
                {% for amount in ["capacity", "requested", "used"] if (resource, amount) != ("gpu", "used") %}
                    {% set own = " filter (where resource = '" ~ resource ~ "')" %}
                    {{ in_units("sum(" ~ amount ~ ")" ~ own, "max(per_unit)" ~ own) }} as {{ resource }}_{{ amount }},
                {% endfor %}
            {% endfor %}
            max(hours) as hours,
            count(distinct tenant_id) filter (where held > 0) as tenants
        from usage
        group by policy_id, usage_date
    ),

    billed as (
        select
            policy_id,
            cost_date,
            currency,
            bool_or(is_estimate) as is_estimate,
            sum(cost) as cost,
            coalesce(sum(cost) filter (where is_idle), 0) as idle_cost
        from {{ ref("int_direct_costs") }}
        where policy_id in (select policy_id from policies)
        group by policy_id, cost_date, currency
    ),

    costs as (
        select
            billed.policy_id,
            billed.cost_date,
            {% for amount in ["cost", "idle_cost"] %}
                {{ whole_sum(converted("billed." ~ amount, "billed.currency", "settings.home_currency")) }}
                as {{ amount }},
            {% endfor %}
            bool_or(billed.is_estimate) as is_estimate
        from billed
        cross join settings {{ rates_on("billed.cost_date", "billed.currency", "settings.home_currency") }}
        group by billed.policy_id, billed.cost_date
    ),

    -- A customer on several clusters earns on each in proportion to the CPU that it holds there.
    hosted as (
        select
            usage.policy_id,
            usage.usage_date,
            owners.customer_id,
            greatest(sum(usage.held) filter (where usage.resource = 'cpu'), 1) as weight
        from usage
        inner join {{ owner_on("usage.usage_date", "usage.tenant_id") }}
        where usage.held > 0
        group by usage.policy_id, usage.usage_date, owners.customer_id
    ),

    earned as (
        select hosted.*, policies.cluster, revenue.currency, revenue.amount
        from hosted
        inner join policies on hosted.policy_id = policies.policy_id
        inner join
            (
                select customer_id, revenue_date, currency, sum(amount) as amount
                from {{ ref("fct_revenue_daily") }}
                group by customer_id, revenue_date, currency
            ) as revenue
            on hosted.customer_id = revenue.customer_id
            and hosted.usage_date = revenue.revenue_date
    ),

    split as (
        {{ apportion("earned", ["customer_id", "usage_date", "currency"], "amount", "weight", 'cluster collate "C"') }}
    ),

    revenue as (
        select
            split.policy_id,
            split.usage_date,
            {{ whole_sum(converted("split.part", "split.currency", "settings.home_currency")) }} as amount
        from split
        cross join settings {{ rates_on("split.usage_date", "split.currency", "settings.home_currency") }}
        group by split.policy_id, split.usage_date
    ),

    days as (
        select policy_id, usage_date
        from amounts
        union
        select policy_id, cost_date
        from costs
    )

select
    policies.cluster,
    days.usage_date as cost_date,
    cast(coalesce(amounts.hours, 0) as integer) as hours_observed,
    {% for resource in resources %}
        {% for amount in ["capacity", "requested", "used"] if (resource, amount) != ("gpu", "used") %}
            amounts.{{ resource }}_{{ amount }},
        {% endfor %}
    {% endfor %}
    {{ percent_of("amounts.cpu_used", "amounts.cpu_capacity") }} as cpu_used_percent,
    {{ percent_of("amounts.memory_used", "amounts.memory_capacity") }} as memory_used_percent,
    cast(coalesce(amounts.tenants, 0) as integer) as tenants,
    policies.tenant_limit,
    {{ percent_of("coalesce(amounts.tenants, 0)", "policies.tenant_limit") }} as tenant_limit_percent,
    settings.home_currency as currency,
    {{ rounded("costs.cost", "settings.home_digits") }} as cost,
    {{ rounded("costs.idle_cost", "settings.home_digits") }} as idle_cost,
    {{ rounded("case when revenue.policy_id is null then 0 else revenue.amount end", "settings.home_digits") }}
    as revenue,
    costs.is_estimate
from days
cross join settings
inner join policies on days.policy_id = policies.policy_id
left join amounts on days.policy_id = amounts.policy_id and days.usage_date = amounts.usage_date
left join costs on days.policy_id = costs.policy_id and days.usage_date = costs.cost_date
left join revenue on days.policy_id = revenue.policy_id and days.usage_date = revenue.usage_date
where days.usage_date <= settings.issue_date
