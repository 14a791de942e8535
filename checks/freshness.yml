check_types:
  - name: freshness
    summary: The newest value in a date or timestamp column is no older than a warning limit and an error limit. A source's `freshness` becomes this check.
    arguments:
      field: column
      warn_after_seconds: { type: number, optional: true }
      error_after_seconds: { type: number, optional: true }
    needs_one_of: [warn_after_seconds, error_after_seconds]
    expected: "a recent {{ field }}"
    let:
      time: "{{ times.read(field) }}"
      tomorrow: "{{ sql.constant(times.comparable(sql.add_time('day', 1, sql.now))) }}"
      lowest: "{{ [warn_after_seconds, error_after_seconds] | reject('none') | min }}"
      age: "({{ times.epoch_now }} - {{ times.epoch('newest') }}) / 1000000.0"
      past_age: "({{ times.epoch_now }} - {{ times.epoch('newest_past') }}) / 1000000.0"
    aggregate:
      measures:
        newest: "max({{ time }})"
        newest_past: "max(case when {{ times.comparable(time) }} <= {{ tomorrow }} then {{ time }} end)"
      shows:
        max_loaded_at: newest
        age_seconds: "{{ age }}"
        past_age_seconds: "{{ past_age }}"
        epoch_microseconds: "{{ times.epoch('newest') }}"
      fails: "coalesce({{ age }} > {{ lowest }}, true)"
      blind_spot:
        when: "coalesce({{ past_age }} > {{ lowest }}, true)"
        reason: the only recent rows are dated over a day ahead
      judged_by: age
