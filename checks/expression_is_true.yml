check_types:
  - name: expression_is_true
    package: dbt_utils
    summary: The expression is true for every row. When the check is listed under a column, the column's name is put in front of the expression.
    arguments:
      expression: sql
      column_name: { type: column, optional: true }
    expected: "{{ column_name ~ ' ' if column_name }}{{ expression }}"
    let:
      condition: "({{ column_name ~ ' ' if column_name }}{{ expression }})"
    row:
      fails: "not {{ condition }}"
      screen: "not coalesce({{ condition }}, false)"
      blind_spot:
        when: "{{ condition }} is null"
        reason: the expression is NULL
