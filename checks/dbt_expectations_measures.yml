# The tests of dbt-expectations that judge measures. src/project/checks/expectations/ turns `row_condition` into the
# check's filter, and `group_by` into its groups.
check_types:
  - name: expect_column_min_to_be_between
    package: dbt_expectations
    summary: The minimum is between the bounds.
    arguments: &bounded
      column_name: column
      min_value: &bound { type: value, optional: true }
      max_value: *bound
      strictly: &off { type: boolean, default: false }
      group_by: &groups { type: columns, optional: true }
      row_condition: &condition { type: sql, optional: true }
    needs_one_of: [min_value, max_value]
    expected: "the minimum of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "min({{ column_name }})"
    aggregate: &between
      measures: &measured
        measured: "{{ measure }}"
      fails: &outside "not {{ sql.between('measured', min_value, max_value, strictly) }}"
      bounds: &bounds { of: measured, low: "{{ min_value }}", high: "{{ max_value }}" }
      blind_spot:
        - when: measured is null
          reason: there are too few values to measure
        - when: "{{ sql.is_not_a_number('measured', column_name) }}"
          reason: the measure is NaN
        - &unknown_bound
          when: "{{ sql.has_unknown_bound([min_value, max_value]) }}"
          reason: a bound is NULL or NaN

  - name: expect_column_max_to_be_between
    package: dbt_expectations
    summary: The maximum is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the maximum of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "max({{ column_name }})"
    aggregate: *between

  - name: expect_column_sum_to_be_between
    package: dbt_expectations
    summary: The sum is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the sum of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "sum({{ column_name }})"
    aggregate: *between

  - name: expect_column_mean_to_be_between
    package: dbt_expectations
    summary: The mean is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the mean of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "avg({{ column_name }})"
    aggregate: *between

  - name: expect_column_stdev_to_be_between
    package: dbt_expectations
    summary: The standard deviation is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the standard deviation of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "{{ sql.stddev(column_name) }}"
    aggregate: *between

  - name: expect_column_median_to_be_between
    package: dbt_expectations
    summary: The median is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the median of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "{{ sql.quantile(column_name, 0.5, sorts_nan=true) }}"
    aggregate: *between

  - name: expect_column_quantile_values_to_be_between
    package: dbt_expectations
    summary: The quantile, interpolated between values, is between the bounds.
    arguments: { <<: *bounded, quantile: number }
    needs_one_of: [min_value, max_value]
    expected: "the {{ quantile }} quantile of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "{{ sql.quantile(column_name, quantile, sorts_nan=true) }}"
    aggregate: *between

  - name: expect_column_unique_value_count_to_be_between
    package: dbt_expectations
    summary: The number of distinct values is between the bounds.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the number of distinct values of {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "count(distinct {{ column_name }})"
    aggregate: &count_between { measures: *measured, fails: *outside, bounds: *bounds, blind_spot: *unknown_bound }

  - name: expect_table_row_count_to_be_between
    package: dbt_expectations
    summary: The number of rows is between the bounds.
    arguments: { min_value: *bound, max_value: *bound, strictly: *off, group_by: *groups, row_condition: *condition }
    needs_one_of: [min_value, max_value]
    expected: "the number of rows is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      measure: "count(*)"
    aggregate: *count_between

  - name: expect_column_proportion_of_unique_values_to_be_between
    package: dbt_expectations
    summary: The number of distinct values, divided by the number of values, is between the bounds. With no values it is 1.
    arguments: *bounded
    needs_one_of: [min_value, max_value]
    expected: "the share of distinct values in {{ column_name }} is {{ range_in_words(min_value, max_value, strictly) }}"
    let:
      share: "coalesce({{ sql.to_float('distinct_values') }} / nullif(all_values, 0), 1)"
    aggregate:
      measures:
        distinct_values: "count(distinct {{ column_name }})"
        all_values: "{{ sql.count_values(column_name) }}"
      shows: { measured: "{{ share }}" }
      fails: "not {{ sql.between(share, min_value, max_value, strictly) }}"
      bounds: *bounds
      blind_spot:
        - when: all_values = 0
          reason: there are no values
        - *unknown_bound

  - name: expect_table_row_count_to_equal
    package: dbt_expectations
    summary: The table has this many rows.
    arguments: { value: value, group_by: *groups, row_condition: *condition }
    expected: "there are {{ value }} rows"
    let: { measure: count(*), operator: "=" }
    aggregate: &compared
      measures: *measured
      fails: "not (measured {{ operator }} {{ value }})"
      bounds:
        of: measured
        low: "{{ value if operator != '<' }}"
        high: "{{ value if operator != '>' }}"
      blind_spot:
        when: "{{ sql.has_unknown_bound([value]) }}"
        reason: the expected number is NULL or NaN

  - name: expect_column_distinct_count_to_equal
    package: dbt_expectations
    summary: The column has this many distinct values.
    arguments: &counted { column_name: column, value: value, group_by: *groups, row_condition: *condition }
    expected: "{{ column_name }} has {{ value }} distinct values"
    let: { measure: "count(distinct {{ column_name }})", operator: "=" }
    aggregate: *compared

  - name: expect_column_distinct_count_to_be_greater_than
    package: dbt_expectations
    summary: The column has more than this many distinct values.
    arguments: *counted
    expected: "{{ column_name }} has more than {{ value }} distinct values"
    let: { measure: "count(distinct {{ column_name }})", operator: ">" }
    aggregate: *compared

  - name: expect_column_distinct_count_to_be_less_than
    package: dbt_expectations
    summary: The column has fewer than this many distinct values.
    arguments: *counted
    expected: "{{ column_name }} has fewer than {{ value }} distinct values"
    let: { measure: "count(distinct {{ column_name }})", operator: "<" }
    aggregate: *compared

  - name: expect_multicolumn_sum_to_equal
    package: dbt_expectations
    summary: The sums of the columns add up to a number, or to the sum of another column.
    arguments: { column_list: columns, sum_total: value, group_by: *groups, row_condition: *condition }
    expected: "the sums of {{ column_list | join(', ') }} add up to {{ sum_total }}"
    aggregate:
      measures:
        measured: "sum({{ column_list | join(') + sum(') }})"
        wanted: "{{ sum_total if sql.are_literals([sum_total]) else 'sum(' ~ sum_total ~ ')' }}"
      fails: not (measured = wanted)
      blind_spot:
        when: measured is null or wanted is null
        reason: a column has no values, so its sum is NULL
