check_types:
  - name: row_count
    summary: The number of rows is between the bounds, inclusive. A bound that is NULL or NaN fails.
    arguments:
      min_value: { type: value, optional: true }
      max_value: { type: value, optional: true }
    needs_one_of: [min_value, max_value]
    expected: >-
      the number of rows is
      {%- if min_value is not none %} at least {{ min_value }}{% endif %}
      {%- if min_value is not none and max_value is not none %} and{% endif %}
      {%- if max_value is not none %} at most {{ max_value }}{% endif %}
    aggregate:
      measures:
        row_count: count(*)
      fails: "{{ sql.outside('row_count', min_value, max_value) }}"
      bounds: { of: row_count, low: "{{ min_value }}", high: "{{ max_value }}" }
