check_types:
  - name: aggregate_range
    summary: An aggregate of the column lies between the bounds, which are included. An aggregate of no values fails.
    arguments:
      column_name: column
      aggregate: { type: text, choices: [min, max, mean, sum, distinct_count] }
      min_value: { type: value, optional: true }
      max_value: { type: value, optional: true }
    needs_one_of: [min_value, max_value]
    expected: >-
      the {{ aggregate | replace('_', ' ') }} of {{ column_name }} is
      {%- if min_value is not none %} at least {{ min_value }}{% endif %}
      {%- if min_value is not none and max_value is not none %} and{% endif %}
      {%- if max_value is not none %} at most {{ max_value }}{% endif %}
    aggregate:
      measures:
        measured: "{{ sql.aggregate(aggregate, column_name) }}"
      fails: "measured is null or {{ sql.outside('measured', min_value, max_value) }}"
      bounds: { of: measured, low: "{{ min_value }}", high: "{{ max_value }}" }
