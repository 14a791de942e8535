name: warehouses

warehouses:
  analytics: # Postgres: the copy that reports are built on
    url: "{{ env_var('ANALYTICS_URL') }}"
  shop: # MariaDB or MySQL: the application's own database
    url: "{{ env_var('SHOP_URL') }}"
  drops: # DuckDB: files from the carrier
    type: duckdb
    files: drops/
