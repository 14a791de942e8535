name: hevo_example
warehouses:
  # In this example, a file replaces the warehouse that Hevo loads.
  analytics: { type: duckdb, files: data/ }
