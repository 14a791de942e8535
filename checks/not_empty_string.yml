check_types:
  - name: not_empty_string
    package: dbt_utils
    summary: No value in the column is empty text. NULLs are ignored.
    arguments:
      column_name: column
      trim_whitespace: { type: boolean, default: true, summary: Whether text of only spaces is empty too. }
    expected: "{{ column_name }} is never {{ 'blank' if trim_whitespace else 'empty' }}"
    row:
      # Compares lengths, because some collations treat ' ' and '' as equal.
      fails: "length({{ sql.trim_spaces(column_name) if trim_whitespace else sql.value(column_name) }}) = 0"
      screen: "{{ sql.first_code(column_name) }} not between 33 and 127"
      blind_spot:
        when: "{{ sql.is_blank(column_name) if trim_whitespace }}"
        reason: the value is only tabs or line ends
