check_types:
  - name: text_length
    summary: Every value in the column has a number of characters between the bounds, inclusive. NULLs are ignored.
    arguments:
      column_name: column
      min_value: { type: integer, optional: true }
      max_value: { type: integer, optional: true }
    needs_one_of: [min_value, max_value]
    expected: >-
      the length of {{ column_name }} is
      {%- if min_value is not none %} at least {{ min_value }}{% endif %}
      {%- if min_value is not none and max_value is not none %} and{% endif %}
      {%- if max_value is not none %} at most {{ max_value }}{% endif %}
    let:
      broken: "{{ sql.is_broken_text(column_name) }}"
    row:
      fails: "{{ sql.outside(sql.length(sql.to_text(column_name)), min_value, max_value) }}{{ ' or ' ~ broken if broken }}"
