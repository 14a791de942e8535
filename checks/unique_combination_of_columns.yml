check_types:
  - name: unique_combination_of_columns
    package: dbt_utils
    summary: No two rows have the same values in all of the columns. NULL matches NULL. Counts the repeated combinations.
    arguments:
      combination_of_columns: columns
      quote_columns: { type: boolean, default: false, summary: Uses each name exactly as written. }
    expected: "({{ combination_of_columns | join(', ') }}) is unique"
    keys:
      columns: >-
        {% for name in typed.combination_of_columns if quote_columns %}{{ sql.column(name) }}{{ ', ' if not loop.last }}
        {%- else %}{{ combination_of_columns | join(', ') }}{% endfor %}
