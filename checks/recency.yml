check_types:
  - name: recency
    package: dbt_utils
    summary: The newest value in a date or time column is no older than the interval.
    arguments:
      field: column
      datepart: time_part
      interval: { type: number, summary: How many of `datepart` the newest value may be behind. }
      ignore_time_component: { type: boolean, default: false, summary: Compares whole days. }
    expected: "the newest {{ field }} is at most {{ interval }} {{ datepart }}{{ 's' if interval != '1' }} old"
    let:
      moment: "{{ sql.add_time(datepart, -interval, sql.now) }}"
      cutoff: "{{ 'cast(' ~ moment ~ ' as date)' if ignore_time_component else moment }}"
      tomorrow: "{{ sql.constant(sql.add_time('day', 1, sql.now)) }}"
      newest_value: "{{ 'cast(newest as date)' if ignore_time_component else 'newest' }}"
      # Since dbt casts to a date here, the field may be text.
      time_of_row: "{{ sql.to_timestamp(field) if ignore_time_component else field }}"
      newest_time: "{{ sql.to_timestamp('newest') if ignore_time_component else 'newest' }}"
    aggregate:
      measures:
        newest: "max({{ field }})"
        newest_past: "max(case when {{ time_of_row }} <= {{ tomorrow }} then {{ time_of_row }} end)"
      fails: "newest is null or {{ newest_value }} < {{ cutoff }}"
      shows:
        most_recent: "{{ newest_value }}"
        threshold: "{{ cutoff }}"
      screen: "newest is null or {{ newest_value }} < {{ cutoff }} or {{ newest_time }} > {{ tomorrow }}"
      passes_on_part: true
      blind_spot:
        when: "{% if interval >= 0 %}{{ newest_time }} > {{ tomorrow }} and (newest_past is null or newest_past < {{ cutoff }}){% endif %}"
        reason: the only recent rows are dated over a day ahead
