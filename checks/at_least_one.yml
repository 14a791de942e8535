check_types:
  - name: at_least_one
    package: dbt_utils
    summary: The column has at least one value that is not NULL.
    arguments:
      column_name: column
    expected: "{{ column_name }} has at least one value"
    aggregate:
      measures:
        values_present: "{{ sql.count_values(column_name) }}"
      fails: values_present = 0
      passes_on_part: true
