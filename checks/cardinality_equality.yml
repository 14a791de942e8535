check_types:
  - name: cardinality_equality
    package: dbt_utils
    summary: Each value appears as often in the column as in a column of another table. A value whose counts differ is one failure for each table that has it.
    arguments:
      column_name: column
      to: relation
      field: { type: column, summary: The column of `to`. }
    expected: "each {{ column_name }} appears as often as in {{ to }}.{{ field }}"
    compare:
      with: to
      columns: "{{ column_name }}"
      compare_columns: "{{ field }}"
      fails: row_count <> compare_row_count
      weight: case when row_count > 0 and compare_row_count > 0 then 2 else 1 end
      shows:
        num_rows: row_count
        compare_num_rows: compare_row_count
