check_types:
  - name: not_constant
    package: dbt_utils
    summary: The column has more than one distinct value. NULLs are ignored.
    arguments:
      column_name: column
    expected: "{{ column_name }} has more than one value"
    aggregate:
      measures:
        distinct_values: "{{ sql.count_up_to_two(column_name) }}"
        row_count: count(*)
      fails: distinct_values = 1
      # An empty subset of the rows passes but proves nothing, so this prefilter decides when a subset is enough.
      screen: distinct_values <= 1
      passes_on_part: true
      blind_spot:
        when: distinct_values = 0 and row_count > 0
        reason: every value is NULL
