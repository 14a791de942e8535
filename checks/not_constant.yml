check_types:
  - name: not_constant
    package: dbt_utils
    summary: The column holds more than one value. NULL is not a value.
    arguments:
      column_name: column
    expected: "{{ column_name }} has more than one value"
    aggregate:
      measures:
        distinct_values: "{{ sql.count_up_to_two(column_name) }}"
        row_count: count(*)
      fails: distinct_values = 1
      # An empty part passes and proves nothing, so it is the screen that says when a part is enough.
      screen: distinct_values <= 1
      passes_on_part: true
      blind_spot:
        when: distinct_values = 0 and row_count > 0
        reason: every value is NULL
