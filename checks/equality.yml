check_types:
  - name: equality
    package: dbt_utils
    summary: Two tables have the same rows. As in dbt-utils, it finds the distinct rows that are in only one table, and counts twice the number on the side that has more of them.
    arguments:
      compare_model: relation
      compare_columns: { type: columns, optional: true, summary: Compares only these columns. }
      exclude_columns: { type: texts, optional: true, summary: Compares all columns except these. }
      key_columns: { type: columns, optional: true, summary: Pairs the differing rows by these columns in reports. }
      precision: { type: integer, optional: true, summary: Rounds numbers to this many decimal places first. }
    exclusive: [compare_columns, exclude_columns]
    expected: "the same rows as {{ compare_model }}{{ ' in ' ~ compare_columns | join(', ') if compare_columns }}"
    compare:
      with: compare_model
      columns: "{{ compare_columns or '*' }}"
      exclude: "{{ exclude_columns }}"
      row_key: "{{ key_columns }}"
      precision: "{{ precision }}"
      fails: row_count = 0 or compare_row_count = 0
      imbalance: sign(row_count - compare_row_count)
      shows:
        which_diff: case when row_count > compare_row_count then 'a_minus_b' else 'b_minus_a' end
        copies: abs(row_count - compare_row_count)
      blind_spot:
        when: row_count <> compare_row_count
        weight: abs(row_count - compare_row_count)
        reason: rows differ only in their number of copies
