check_types:
  - name: anomaly
    summary: A measure is in the range that earlier runs predict, and no group that is usually present is missing. It needs `--history`.
    arguments:
      measure:
        type: sql
        default: row_count
        summary: "`row_count`; of a column, `null_share`, `min`, `max`, `mean`, `sum` or `distinct_count`; or any SQL aggregate."
      column_name: { type: column, optional: true }
      sensitivity: { type: number, default: 4, summary: "The half-width of the range, in robust standard deviations." }
      tolerance: { type: number, default: 0, summary: A difference up to this size is never an anomaly. }
      direction:
        {
          type: text,
          choices: [both, up, down],
          default: both,
          summary: Which direction of change counts as an anomaly.,
        }
      min_history: { type: integer, default: 7, summary: "With fewer earlier runs, the check is skipped." }
    expected: "{{ measure }}{{ ' of ' ~ column_name if column_name }} is in its usual range"
    aggregate:
      measures:
        measured: "{{ sql.aggregate(measure, sql.value(column_name, [0]) if column_name and measure in ['min', 'max'] else column_name) }}"
      shows:
        value: measured
      fails: 1 = 1
      judged_by: history
