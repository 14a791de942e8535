check_types:
  - name: accepted_values
    package: dbt
    summary: Every value in the column is on the list. NULLs are ignored. Counts the distinct values that are not.
    arguments:
      column_name: column
      values: values
      quote: { type: boolean, default: true, summary: "With `false`, the values are SQL, not text." }
    expected: "{{ column_name }} is one of {{ values | join(', ') }}"
    let:
      unlisted: "not ({{ sql.is_in(column_name, values) }})"
      lists_null: "{{ not quote and 'null' in typed['values'] | map('lower') | map('trim') | list }}"
    row:
      fails: "{{ '1 = 0' if lists_null else unlisted }}"
      per_value: "{{ column_name }}"
      blind_spot:
        when: >-
          {% if lists_null %}{{ column_name }} is not null and coalesce({{ unlisted }}, true)
          {%- elif not quote and not sql.are_literals(values) %}{{ column_name }} is not null and ({{ unlisted }}) is null{% endif %}
        reason: NULL in the list makes dbt accept every value
