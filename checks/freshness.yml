check_types:
  - name: freshness
    summary: The newest value in a date or time column is no older than two bounds. A source's `freshness` becomes this check.
    arguments:
      field: column
      warn_after_seconds: { type: number, optional: true }
      error_after_seconds: { type: number, optional: true }
    needs_one_of: [warn_after_seconds, error_after_seconds]
    expected: "a recent {{ field }}"
    let:
      tomorrow: "{{ sql.constant(sql.add_time('day', 1, sql.now)) }}"
      lowest: "{{ [warn_after_seconds, error_after_seconds] | reject('none') | min }}"
    aggregate:
      measures:
        newest: "max({{ field }})"
        newest_past: "max(case when {{ field }} <= {{ tomorrow }} then {{ field }} end)"
      shows:
        max_loaded_at: newest
        age_seconds: "{{ sql.seconds_between(sql.to_timestamp('newest'), sql.now) }}"
        past_age_seconds: "{{ sql.seconds_between(sql.to_timestamp('newest_past'), sql.now) }}"
      fails: "newest is null or {{ sql.seconds_between(sql.to_timestamp('newest'), sql.now) }} > {{ lowest }}"
      blind_spot:
        when: "newest_past is null or {{ sql.seconds_between(sql.to_timestamp('newest_past'), sql.now) }} > {{ lowest }}"
        reason: the only recent rows are dated over a day ahead
      judged_by: age
