check_types:
  - name: recency
    package: dbt_utils
    summary: The newest value in a date or timestamp column is no older than the interval.
    arguments:
      field: column
      datepart: time_part
      interval: { type: number, summary: "The greatest age allowed, in units of `datepart`." }
      ignore_time_component: { type: boolean, default: false, summary: Compares whole days. }
    expected: "the newest {{ field }} is at most {{ interval }} {{ datepart }}{{ 's' if interval != '1' }} old"
    let:
      time: "{{ times.read(field) }}"
      cutoff: "{{ times.epoch_ago(datepart, interval) }}"
      first_day: "{{ sql.to_date(times.timestamp(cutoff)) }}"
      tomorrow: "{{ sql.constant(times.comparable(sql.add_time('day', 1, sql.now))) }}"
      # The epoch is NULL for an empty table and for a zero date. Both count as too old.
      too_old: >-
        {% if ignore_time_component -%}
        {{ times.epoch('newest') }} is null or {{ sql.to_date('newest') }} < {{ first_day }}
        {%- else -%}
        coalesce({{ times.epoch('newest') }} < {{ cutoff }}, true)
        {%- endif %}
      past_too_old: >-
        {% if ignore_time_component -%}
        {{ times.epoch('newest_past') }} is null or {{ sql.to_date('newest_past') }} < {{ first_day }}
        {%- else -%}
        coalesce({{ times.epoch('newest_past') }} < {{ cutoff }}, true)
        {%- endif %}
    aggregate:
      measures:
        newest: "max({{ time }})"
        newest_past: "max(case when {{ times.comparable(time) }} <= {{ tomorrow }} then {{ time }} end)"
      fails: "{{ too_old }}"
      shows:
        most_recent: "{{ sql.to_date('newest') if ignore_time_component else 'newest' }}"
        threshold: "{{ first_day if ignore_time_component else times.timestamp(cutoff) }}"
      screen: "{{ too_old }} or {{ times.comparable('newest') }} > {{ tomorrow }}"
      passes_on_part: true
      blind_spot:
        when: "{% if interval is not number or interval >= 0 %}{{ times.comparable('newest') }} > {{ tomorrow }} and ({{ past_too_old }}){% endif %}"
        reason: the only recent rows are dated over a day ahead
