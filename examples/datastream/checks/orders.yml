sources:
  - name: stream
    loader:
      name: datastream
      lag: { interval: 5, datepart: minute, percentile: 99 }
    tables:
      # These checks see the current state: two orders, from seven events.
      - name: orders
        key: id
        data_tests:
          - equality: { compare_model: "source('app', 'orders')" }
        columns:
          - name: status
            data_tests:
              - accepted_values: { values: [new, paid, shipped] }
          - name: total
            data_type: decimal(10, 2)
            data_tests:
              - accepted_range: { min_value: 0, inclusive: false }

  - name: app
    warehouse: app
    tables: [{ name: orders }]
