check_types:
  - name: lag
    summary: The time between two timestamps of a row is at most the interval, in every row or at a percentile. Rows that lack either time are ignored, and the check fails if no row has both. A row with an infinite time or a zero date counts as late.
    arguments:
      start_field: column
      end_field: column
      interval: { type: number, summary: "The longest lag allowed, in units of `datepart`." }
      datepart: { type: text, choices: [second, minute, hour, day], default: minute }
      percentile:
        {
          type: number,
          default: 100,
          summary: The percentage of rows that must be within the interval. 100 means every row.,
        }
    expected: >-
      {{ end_field }} is at most {{ interval }} {{ datepart }}{{ 's' if interval != '1' }} after {{ start_field }}
      {{- ' in ' ~ percentile ~ '% of the rows' if percentile != '100' }}
    let:
      start: "{{ times.read(start_field) }}"
      end: "{{ times.read(end_field) }}"
      has_both: "{{ start }} is not null and {{ end }} is not null"
      seconds: "({{ times.epoch(end) }} - {{ times.epoch(start) }}) / 1000000.0"
      allowed: "{{ interval * {'second': 1, 'minute': 60, 'hour': 3600, 'day': 86400}[datepart] }}"
    aggregate:
      measures:
        timed_rows: "count(case when {{ has_both }} then 1 end)"
        # An infinite time or a zero date gives no lag between these bounds, so its row is late.
        late_rows: "count(case when {{ seconds }} between -1e15 and {{ allowed }} then null when {{ has_both }} then 1 end)"
        longest_seconds: "max({{ seconds }})"
      # The percentile by nearest rank is within the bound exactly when enough rows are, which needs no sort.
      fails: "timed_rows = 0 or (timed_rows - late_rows) * 100 < timed_rows * {{ percentile }}"
      bounds: { of: late_rows, high: 0 }
