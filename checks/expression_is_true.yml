check_types:
  - name: expression_is_true
    package: dbt_utils
    summary: The expression holds on every row. Under a column, it is what follows the column's name.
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
