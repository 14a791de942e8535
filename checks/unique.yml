check_types:
  - name: unique
    package: dbt
    summary: No value stands in the column twice. NULL is left out. Counts the repeated values.
    arguments:
      column_name: column
    expected: "{{ column_name }} is unique"
    keys:
      columns: "{{ column_name }}"
      nulls: ignored
