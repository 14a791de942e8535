check_types:
  - name: not_null
    package: dbt
    summary: No row has NULL in the column.
    arguments:
      column_name: column
    expected: "{{ column_name }} is never NULL"
    row:
      fails: "{{ column_name }} is null"
      not_null_column: "{{ column_name }}"
