check_types:
  - name: aggregate_range
    summary: An aggregate of the column is between the bounds, inclusive. It fails if there are no values, if the aggregate or a bound is NULL or NaN, or if a sum, mean or [percentile](more-checks.md#medians-and-percentiles) is infinite.
    arguments:
      column_name: column
      aggregate:
        { type: text, choices: [min, max, mean, geometric_mean, sum, distinct_count, median, percentile, quantile] }
      percentile: { type: number, optional: true, summary: "For `aggregate: percentile`: which one, from 0 to 100." }
      quantile: { type: number, optional: true, summary: "For `aggregate: quantile`: which one, from 0 to 1." }
      min_value: { type: value, optional: true }
      max_value: { type: value, optional: true }
    needs_one_of: [min_value, max_value]
    expected: >-
      the {{ aggregate | replace('_', ' ') }} {{ percentile or quantile or '' }} of {{ column_name }} is
      {%- if min_value is not none %} at least {{ min_value }}{% endif %}
      {%- if min_value is not none and max_value is not none %} and{% endif %}
      {%- if max_value is not none %} at most {{ max_value }}{% endif %}
    let:
      validation: >-
        {% for name, given in [['percentile', percentile], ['quantile', quantile]] if (aggregate == name) != (given is not none) %}
        {{ sql.refuse('"aggregate: ' ~ name ~ '" and the argument "' ~ name ~ '" need each other.', 'Give both, or neither.') }}
        {% endfor %}
        {{ sql.refuse('A percentile is from 0 to 100, so ' ~ percentile ~ ' is near the lowest value.', 'Write 95 for 95%, or use "quantile".') if percentile and 0 < percentile < 1 }}
      share: "{{ 0.5 if aggregate == 'median' else quantile if percentile is none else percentile / 100 }}"
      is_count: "{{ aggregate == 'distinct_count' }}"
      is_time: "{{ times.has_date(typed) or (not is_count and sql.has_time_bound([min_value, max_value], column_name)) }}"
      value: "{{ times.read(column_name) if is_time else column_name if is_count else sql.value(column_name, [min_value, max_value]) }}"
      is_extreme: "{{ aggregate in ['min', 'max'] }}"
      low: "{{ times.comparable(sql.bound(min_value, column_name, is_extreme or share is not none), is_time) }}"
      high: "{{ times.comparable(sql.bound(max_value, column_name, is_extreme or share is not none), is_time) }}"
      not_a_number: "{{ sql.is_not_a_number('measured', column_name if is_time else value, not is_extreme) if not is_count }}"
    aggregate:
      measures:
        measured: "{{ sql.aggregate(aggregate, value) if share is none else sql.quantile(value, share) }}"
      fails: "measured is null or {{ sql.outside(times.comparable('measured', is_time), low, high) }}{{ ' or ' ~ not_a_number if not_a_number }}"
      bounds: { of: measured, low: "{{ min_value }}", high: "{{ max_value }}" }
