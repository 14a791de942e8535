check_types:
  - name: anomaly
    summary: A measure is in the range that its past predicts, and no group that is usually present is missing. With `time_column` it learns from the table, and otherwise from `--history`.
    arguments:
      measure:
        type: sql
        default: row_count
        summary: "`row_count`; `row_share`, a group's share of the rows in a bucket; of a column, `null_share`, `min`, `max`, `mean`, `geometric_mean`, `sum` or `distinct_count`; or any SQL aggregate."
      column_name: { type: column, optional: true }
      time_column: { type: column, optional: true, summary: "The date or timestamp that puts a row in a bucket." }
      bucket:
        {
          type: text,
          choices: [hour, day, week],
          optional: true,
          summary: "The length of a bucket. A day, if not given.",
        }
      delay: { type: text, optional: true, summary: "How long after its end a bucket is complete, such as `6 hours`." }
      clock:
        {
          type: text,
          choices: [warehouse, newest_row],
          optional: true,
          summary: "With `newest_row`, a run without `--as-of` judges the last bucket that the data reaches.",
        }
      live_from:
        {
          type: text,
          optional: true,
          summary: "With `clock: newest_row`, a day. Once the data reaches it, the warehouse's clock is used.",
        }
      detection_buckets:
        {
          type: integer,
          optional: true,
          summary: "How many of the last finished buckets are judged. One, if not given.",
        }
      training_days: { type: integer, optional: true, summary: "How far back it learns." }
      exclude_days:
        {
          type: texts,
          optional: true,
          summary: "Days that are neither judged nor learned from: `2025-04-18`, or `12-25` for every year.",
        }
      sensitivity: { type: number, default: 4, summary: "The half-width of the range, in robust standard deviations." }
      tolerance: { type: number, default: 0, summary: A difference up to this size is never an anomaly. }
      tolerance_factor:
        {
          type: number,
          optional: true,
          summary: "A value within this factor of the prediction is never an anomaly: with 2, from half to double.",
        }
      direction:
        {
          type: text,
          choices: [both, up, down],
          default: both,
          summary: Which direction of change counts as an anomaly.,
        }
      min_history:
        { type: integer, default: 7, summary: "With fewer earlier days (or weekly buckets), the check is skipped." }
    expected: "{{ measure }}{{ ' of ' ~ column_name if column_name }}{{ ' per ' ~ (bucket or 'day') if time_column }} is in its usual range"
    aggregate:
      measures:
        measured: "{{ sql.aggregate('row_count' if measure == 'row_share' else measure, sql.value(column_name, [0]) if column_name and measure in ['min', 'max'] else column_name) }}"
      shows:
        value: measured
      fails: 1 = 1
      judged_by: history
