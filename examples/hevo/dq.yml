name: hevo_example
warehouses:
  # A file stands in for the warehouse that Hevo loads.
  analytics: { type: duckdb, files: data/ }
