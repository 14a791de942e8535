models:
  - name: customers
    columns:
      - name: id
        data_tests: [unique, not_null]
      - name: country
        data_tests:
          - accepted_values: { values: [DE, FR, NO, US] }
      - name: signed_up_on
        data_tests:
          - accepted_range: { min_value: 2024-01-01 }
