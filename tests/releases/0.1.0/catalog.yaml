meters:
  units:
    feature: unit
    aggregation: sum
plans:
  p:
    currency: USD
    fee: '10'
    charges:
      units:
        included: '1'
        price: '0.5'
add_ons: {}
contracts: []
