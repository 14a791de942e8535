check_types:
  - name: equal_rowcount
    package: dbt_utils
    summary: Two tables have the same number of rows. Counts the difference.
    arguments:
      compare_model: relation
    expected: "as many rows as {{ compare_model }}"
    compare:
      with: compare_model
      fails: "row_count <> compare_row_count and row_count > 0 and compare_row_count > 0 and not {{ group_is_null }}"
      weight: abs(row_count - compare_row_count)
      shows:
        count_a: row_count
        count_b: compare_row_count
        diff_count: abs(row_count - compare_row_count)
      blind_spot:
        when: row_count <> compare_row_count
        reason: one side is empty or lacks a group, or a group's key is NULL
