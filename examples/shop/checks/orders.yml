models:
  - name: orders
    data_tests:
      - row_count: { min_value: 1 }
      - expression_is_true:
          name: shipped_after_placed
          expression: shipped_on >= placed_on
          where: status <> 'paid'
          error_if: "> 10%"
    columns:
      - name: id
        data_tests: [unique, not_null]
      - name: customer_id
        data_tests:
          - not_null
          - relationships: { to: ref('customers'), field: id }
      - name: status
        data_tests:
          - accepted_values: { values: [paid, shipped, returned] }
      - name: total
        data_tests:
          - accepted_range: { min_value: 0, inclusive: false }
      - name: discount
        data_tests:
          - accepted_range: { name: discount_is_allowed, min_value: 0, max_value: "{{ var('max_discount') }}" }
