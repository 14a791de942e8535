check_types:
  - name: relationships
    package: dbt
    summary: Every value in the column is found in a column of another table. NULLs are ignored. Counts rows.
    arguments:
      column_name: column
      to: relation
      field: { type: column, summary: The column of `to`. }
    expected: "every {{ column_name }} is found in {{ to }}.{{ field }}"
    lookup:
      with: to
      column: "{{ column_name }}"
      compare_column: "{{ field }}"
