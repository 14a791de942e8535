# Every check here fails, on both tables: `broken` is bad throughout, and `spoilt` only in its last rows.
version: 2
sources:
  - name: retail
    tables:
      - name: broken
        data_tests: &table_checks
          - dbt_utils.expression_is_true: { expression: total = subtotal + tax - discount }
          - dbt_utils.recency: { field: ordered_at, datepart: day, interval: 30 }
          - dbt_utils.recency: { field: ordered_at, datepart: day, interval: 30, group_by_columns: [region] }
          - dbt_utils.unique_combination_of_columns: { combination_of_columns: [order_id, customer_id] }
        columns: &column_checks
          - name: order_id
            data_tests: [unique, not_null]
          - name: order_key
            data_tests: [unique, dbt_utils.not_empty_string]
          - name: customer_id
            data_tests:
              - relationships: { to: "source('retail', 'customers')", field: customer_id }
          - name: status
            data_tests:
              - accepted_values: { values: [placed, paid, shipped, delivered, returned] }
          - name: subtotal
            data_tests:
              - dbt_utils.accepted_range: { min_value: 0 }
          - name: coupon
            data_tests:
              - dbt_utils.at_least_one
              - dbt_utils.not_null_proportion: { at_least: 0.5 }
          - name: currency
            data_tests: [dbt_utils.not_constant]
      - name: spoilt
        data_tests: *table_checks
        columns: *column_checks
      - name: customers
