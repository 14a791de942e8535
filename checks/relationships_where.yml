check_types:
  - name: relationships_where
    package: dbt_utils
    summary: Like `relationships`, with a filter on each side.
    arguments:
      column_name: column
      to: relation
      field: { type: column, summary: The column of `to`. }
      from_condition: { type: sql, optional: true, summary: Filters the rows that are checked. }
      to_condition: { type: sql, optional: true, summary: Filters the rows of `to`. }
    expected: >-
      every {{ column_name }}{{ ' where ' ~ from_condition if from_condition }}
      is found in {{ to }}.{{ field }}{{ ' where ' ~ to_condition if to_condition }}
    lookup:
      with: to
      column: "{{ column_name }}"
      compare_column: "{{ field }}"
      where: "{{ from_condition }}"
      compare_where: "{{ to_condition }}"
      as: id
