check_types:
  - name: mutually_exclusive_ranges
    package: dbt_utils
    summary: Each row's range starts before it ends, and ends before the next one starts. A NULL bound fails.
    arguments:
      lower_bound_column: column
      upper_bound_column: column
      partition_by:
        { type: columns, optional: true, summary: Compares only ranges that have the same values in these columns. }
      gaps:
        {
          type: text,
          choices: [allowed, not_allowed, required],
          default: allowed,
          summary: Whether there may be a gap between one range and the next.,
        }
      zero_length_range_allowed: { type: boolean, default: false }
    expected: >-
      the ranges from {{ lower_bound_column }} to {{ upper_bound_column }} do not overlap
      {{- {'allowed': '', 'not_allowed': ' and leave no gaps', 'required': ' or touch'}[gaps] }}
      {{- ' within each ' ~ partition_by | join(', ') if partition_by }}
    window:
      partition_by: "{{ partition_by }}"
      order_by: "{{ [lower_bound_column, upper_bound_column] }}"
      columns:
        lower_bound: "{{ lower_bound_column }}"
        upper_bound: "{{ upper_bound_column }}"
        next_lower_bound: "lead({{ lower_bound_column }}) over ({{ window }})"
        is_last_record: "lead(1) over ({{ window }}) is null"
      fails: >-
        not coalesce(lower_bound {{ '<=' if zero_length_range_allowed else '<' }} upper_bound, false)
        or not coalesce(upper_bound {{ {'allowed': '<=', 'not_allowed': '=', 'required': '<'}[gaps] }} next_lower_bound, is_last_record)
      blind_spot:
        when: "{{ sql.is_not_a_number('upper_bound', upper_bound_column) }}"
        reason: the upper bound is NaN
