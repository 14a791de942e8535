check_types:
  - name: fewer_rows_than
    package: dbt_utils
    summary: The table has fewer rows than another. Counts the extra rows, or 1 when the row counts are equal.
    arguments:
      compare_model: relation
    expected: "fewer rows than {{ compare_model }}"
    compare:
      with: compare_model
      fails: "row_count >= compare_row_count and (compare_row_count > 0 or row_count = 0) and not {{ group_is_null }}"
      weight: greatest(row_count - compare_row_count, 1)
      fails_without_groups: true
      shows:
        count_our_model: row_count
        count_comparison_model: compare_row_count
        row_count_delta: greatest(row_count - compare_row_count, 1)
      blind_spot:
        when: row_count >= compare_row_count
        reason: the other side is empty or lacks a group, or a group's key is NULL
