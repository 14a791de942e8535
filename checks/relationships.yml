check_types:
  - name: relationships
    package: dbt
    summary: Every value in the column is found in a column of another table. Counts rows. As with a foreign key, a row is ignored if any column of its key is NULL.
    arguments:
      column_name: { type: columns, summary: "A column, or a list for a key of several columns." }
      to: relation
      field: { type: columns, summary: "The column of `to`, or a list in the same order." }
    expected: "every {{ column_name | join(' and ') }} is found in {{ to }}.{{ field | join(' and ') }}"
    lookup:
      with: to
      column: "{{ column_name }}"
      compare_column: "{{ field }}"
