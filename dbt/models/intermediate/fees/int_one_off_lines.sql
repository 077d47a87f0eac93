with
    unbilled as (
        select add_ons.*, add_ons.start_date + 1 as next_day, subscriptions.customer_id
        from {{ ref("stg_accounts__add_ons") }} as add_ons
        inner join
            {{ ref("int_subscriptions") }} as subscriptions on add_ons.subscription_id = subscriptions.subscription_id
        where
            not add_ons.is_recurring
            and add_ons.start_date <= subscriptions.today
            and not exists (
                select 1
                from {{ ref("stg_ledger__lines") }} as billed
                where billed.item_id = add_ons.purchase_id and not billed.is_reissued
            )
    ),

    discounts as ({{ discounts_during("unbilled", "purchase_id", "start_date", "next_day") }})

select
    {{
        line_columns(
            line_type="'add_on'",
            item_id="unbilled.purchase_id",
            subscription_id="unbilled.subscription_id",
            customer_id="unbilled.customer_id",
            currency="unbilled.currency",
            currency_digits="unbilled.currency_digits",
            description="unbilled.description",
            period_start="unbilled.start_date",
            period_end="unbilled.next_day",
            quantity="unbilled.quantity",
            billed_quantity="unbilled.quantity",
            unit_price="unbilled.price",
            amount=prorate(as_quantity("unbilled.quantity") ~ " * unbilled.price", 1, 1, "unbilled.currency_digits"),
            discount_percent="discounts.discount_percent",
            tax_set_id="taxes.tax_set_id",
        )
    }}
from unbilled
inner join discounts on unbilled.purchase_id = discounts.purchase_id
left join {{ taxes_on("unbilled.start_date", "unbilled.customer_id", "unbilled.tax_category") }}
