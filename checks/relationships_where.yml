check_types:
  - name: relationships_where
    package: dbt_utils
    summary: Like `relationships`, with a filter on each side.
    arguments:
      column_name: { type: columns, summary: "A column, or a list for a key of several columns." }
      to: relation
      field: { type: columns, summary: "The column of `to`, or a list in the same order." }
      from_condition: { type: sql, optional: true, summary: Filters the rows that are checked. }
      to_condition: { type: sql, optional: true, summary: Filters the rows of `to`. }
    expected: >-
      every {{ column_name | join(' and ') }}{{ ' where ' ~ from_condition if from_condition }}
      is found in {{ to }}.{{ field | join(' and ') }}{{ ' where ' ~ to_condition if to_condition }}
    lookup:
      with: to
      column: "{{ column_name }}"
      compare_column: "{{ field }}"
      where: "{{ from_condition }}"
      compare_where: "{{ to_condition }}"
      as: id
