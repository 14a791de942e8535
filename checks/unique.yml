check_types:
  - name: unique
    package: dbt
    summary: No value appears in the column twice. NULLs are ignored. Counts the repeated values.
    arguments:
      column_name: column
    expected: "{{ column_name }} is unique"
    keys:
      columns: "{{ column_name }}"
      nulls: ignored
