check_types:
  - name: matches_regex
    summary: A regular expression matches the whole of every value in the column. NULLs are ignored.
    arguments:
      column_name: column
      pattern: { type: text, summary: "Anchored at both ends, on every engine. `.` matches a line end too." }
      ignore_case: { type: boolean, default: false }
    expected: "{{ column_name }} matches {{ pattern }}"
    row:
      fails: "not ({{ sql.matches(column_name, pattern, ignore_case) }})"
