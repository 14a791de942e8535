name: shop
warehouses:
  files: { type: duckdb, files: data/ }
vars:
  max_discount: 0.3
