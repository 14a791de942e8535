name: datastream_example
warehouses:
  # The JSON Lines files that a stream writes to a bucket, copied to this folder.
  lake:
    type: duckdb
    files: { orders: events/orders-*.jsonl }
  # A file replaces the database that the stream reads. For a real one: app: {url: mysql://…}
  app: { type: duckdb, files: app/ }
