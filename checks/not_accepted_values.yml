check_types:
  - name: not_accepted_values
    package: dbt_utils
    summary: No value in the column is on the list. Counts the distinct values that are.
    arguments:
      column_name: column
      values: values
      quote: { type: boolean, default: true, summary: "With `false`, the values are SQL, not text." }
    expected: "{{ column_name }} is none of {{ values | join(', ') }}"
    row:
      fails: "{{ sql.is_in(column_name, values) }}"
      per_value: "{{ column_name }}"
