check_types:
  - name: no_gaps
    summary: Every hour, day, week or month in a series has a row. Counts those that have none. A table or a group with no time in the range fails. See [Gaps in a series](more-checks.md#gaps-in-a-series).
    arguments:
      column_name: column
      datepart: { type: time_part, default: day, summary: "`hour`, `day`, `week` (from Monday) or `month`." }
      start:
        type: value
        optional: true
        summary: "A time in the first bucket, or a span such as `30 days ago`. By default, the earliest row."
      end:
        type: value
        optional: true
        summary: "A time in the last bucket, a span, or `now` for the last finished bucket. By default, the latest row."
      weekdays_only: { type: boolean, default: false, summary: Expects no rows on Saturdays and Sundays. }
      exclude_days:
        type: texts
        optional: true
        summary: "Days on which no rows are expected: `2025-04-18`, or `12-25` for every year."
    expected: >-
      {{ column_name }} has a row in every {{ datepart }}
      {{- ' from ' ~ start if start }}{{ ' to ' ~ end if end }}{{ ', on weekdays' if weekdays_only }}
      {{- ', except ' ~ exclude_days | join(', ') if exclude_days }}
    series:
      column: "{{ column_name }}"
      step: "{{ datepart }}"
      start: "{{ typed.get('start') }}"
      end: "{{ typed.get('end') }}"
      weekdays_only: "{{ weekdays_only }}"
      exclude_days: "{{ exclude_days }}"
