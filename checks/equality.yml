check_types:
  - name: equality
    package: dbt_utils
    summary: Two relations hold the same rows. Counts twice the distinct rows that the side with more of them has to itself.
    arguments:
      compare_model: relation
      compare_columns: { type: columns, optional: true, summary: Compares only these. }
      exclude_columns: { type: texts, optional: true, summary: Compares all but these. }
      precision: { type: integer, optional: true, summary: Rounds fractions to this many places first. }
    exclusive: [compare_columns, exclude_columns]
    expected: "the same rows as {{ compare_model }}{{ ' in ' ~ compare_columns | join(', ') if compare_columns }}"
    compare:
      with: compare_model
      columns: "{{ compare_columns or '*' }}"
      exclude: "{{ exclude_columns }}"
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
