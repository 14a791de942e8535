# The tests of dbt-expectations for recent data. src/project/checks/expectations/ turns `row_condition` into the check's
# filter, and `group_by` into its groups.
check_types:
  - name: expect_row_values_to_have_recent_data
    package: dbt_expectations
    summary: The newest time that is not in the future is no older than the interval.
    arguments:
      column_name: column
      datepart: time_part
      interval: number
      row_condition: &condition { type: sql, optional: true }
    expected: "the newest {{ column_name }} is at most {{ interval }} {{ datepart }}{{ 's' if interval != '1' }} old"
    let:
      time: "{{ sql.cast_timestamp(column_name) }}"
      # Where dbt_date is installed its own macro gives the time, since its releases and a project's overrides differ.
      now: &now >-
        {{ dbt_date.now() if dbt_date is defined and not sql.has_fixed_time()
        else sql.now_in_zone(var('dbt_date:time_zone', 'UTC')) }}
      cutoff: &cutoff "{{ sql.cast_timestamp(dbt.dateadd(datepart, interval * -1, now)) }}"
    aggregate:
      measures:
        newest: &newest "max(case when {{ time }} <= {{ now }} then {{ time }} end)"
      fails: "newest is null or newest < {{ cutoff }}"
      shows: &shows { most_recent: newest, threshold: "{{ cutoff }}" }

  - name: expect_grouped_row_values_to_have_recent_data
    package: dbt_expectations
    summary: In each group, the newest time that is not in the future is no older than the interval.
    arguments:
      group_by: columns
      timestamp_column: column
      datepart: time_part
      interval: number
      row_condition: *condition
    expected: "the newest {{ timestamp_column }} is at most {{ interval }} {{ datepart }}{{ 's' if interval != '1' }} old"
    let:
      time: "{{ sql.cast_timestamp(timestamp_column) }}"
      now: *now
      cutoff: *cutoff
    aggregate:
      measures:
        newest: *newest
        null_keys: "count(case when {{ group_by | join(' is null or ') }} is null then 1 end)"
      fails: "newest < {{ cutoff }} and null_keys = 0"
      shows: *shows
      blind_spot:
        - when: newest is null
          reason: there are no times, or only future ones
        - when: "newest < {{ cutoff }}"
          reason: the group's key is NULL
