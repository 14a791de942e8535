check_types:
  - name: not_null_proportion
    package: dbt_utils
    summary: The share of rows that have a value in the column is between the bounds.
    arguments:
      column_name: column
      at_least: { type: number, or_sql: true, summary: "The lowest share allowed, from 0 to 1." }
      at_most: { type: number, or_sql: true, default: 1, summary: The highest share allowed. }
    expected: >-
      {{ column_name }} is set in a share of at least {{ at_least }}
      {%- if at_most != '1' %} and at most {{ at_most }}{% endif %} of the rows
    aggregate:
      measures:
        present: "{{ sql.count_values(column_name) }}"
        total: count(*)
      fails: "present < total * {{ sql.to_decimal(at_least) }} or present > total * {{ sql.to_decimal(at_most) }}"
      shows:
        not_null_proportion: "{{ sql.to_float('present') }} / nullif(total, 0)"
        values_present: present
        row_count: total
      bounds: { of: not_null_proportion, low: "{{ at_least }}", high: "{{ at_most }}" }
      blind_spot:
        - when: total = 0
          reason: there are no rows
        - when: "{{ sql.has_unknown_bound([at_least, at_most]) }}"
          reason: a bound is NULL or NaN
