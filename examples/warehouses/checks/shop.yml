sources:
  - name: shop
    warehouse: shop
    schema: "{{ env_var('SHOP_SCHEMA', 'shop') }}"
    tables:
      - name: orders

models:
  # Both databases have this table, and each gets these checks.
  - name: customers
    warehouse: [analytics, shop]
    columns:
      - name: id
        data_tests: [unique, not_null]

  - name: orders
    warehouse: analytics
    data_tests:
      - equal_rowcount:
          name: every_order_is_copied
          compare_model: source('shop', 'orders')
          group_by_columns: [country]
      - equality:
          name: orders_match_the_shop
          compare_model: source('shop', 'orders')
          exclude_columns: [loaded_at]

  - name: shipments
    warehouse: drops
    columns:
      - name: order_id
        data_tests:
          - unique
          - relationships:
              name: shipments_have_an_order
              to: source('shop', 'orders')
              field: id
