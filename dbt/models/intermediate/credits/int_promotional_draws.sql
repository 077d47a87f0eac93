{% set payable %}
    select draft_id, {{ as_money("subtotal - percent_discount - fixed_discount") }} as amount from {{ ref("int_draft_discounts") }}
{% endset %}

{{ draw_credits("promotional", payable) }}
