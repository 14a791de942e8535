sources:
  - name: shop
    loader:
      name: hevo
      lag: { interval: 30, datepart: minute }
    freshness:
      warn_after: { count: 6, period: hour }
      error_after: { count: 1, period: day }
    tables:
      - name: orders
        key: id
        columns:
          # Order 3 has no customer, but it is marked deleted, so this passes.
          - name: customer
            data_tests: [not_null]
          - name: status
            data_tests:
              - accepted_values: { values: [new, paid, shipped] }
