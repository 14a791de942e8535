/** Tests of dbt-expectations on failing and NULL-ridden data, with the counts that its release 0.10.9 gives in dbt. */

export const DATA = `
  create table items (id integer, grp varchar(5), code varchar(10), qty integer, cap integer, price decimal(8,2), day_of date, unset integer);
  insert into items values
    (1, 'a', 'A-1', 1, 5, 1.50, '2024-01-01', null),
    (2, 'a', 'B-22', 2, 2, 1.50, '2024-01-02', null),
    (3, 'a', 'it''s', 2, null, 3.00, null, null),
    (4, 'b', null, null, 3, 2.50, '2024-01-04', null),
    (5, 'b', '', 7, 6, null, '2024-01-05', null),
    (6, 'c', 'C-1', null, null, 0.50, '2024-01-06', null),
    (7, null, 'né€', 5, 4, 3.00, '2024-01-07', null),
    (8, null, 'B-3', 3, 4, null, '2024-01-08', null);
  create table others (id integer, kind varchar(5), word varchar(5));
  insert into others values (1, 'a', 'one'), (2, 'a', 'One'), (3, 'b', 'two'), (4, 'b', 'TWO'), (5, null, 'six');
  create table no_rows (id integer, grp varchar(5), qty integer);`;

/** Table | test, without `expect_` | arguments | failures, and after a `+` the blind spot that dq adds. */
const TABLE = `
items | column_values_to_not_be_null | column_name: qty | 2
items | column_values_to_not_be_null | column_name: qty, row_condition: "grp = 'a' or grp = 'b'", where: id > 2 | 1
items | column_values_to_not_be_null | column_name: id | 0
items | column_values_to_be_null | column_name: qty, row_condition: 'id > 3 -- the rest' | 3
items | column_values_to_be_between | column_name: qty, min_value: 2, max_value: 5 | 2
items | column_values_to_be_between | column_name: qty, min_value: 2, max_value: 5, strictly: true | 5
items | column_values_to_be_between | column_name: qty, min_value: 0 | 0
items | column_values_to_be_between | column_name: qty, max_value: cap | 2 + 1
items | column_values_to_be_between | column_name: price * 2, max_value: 5.0, row_condition: grp is not null | 1
items | column_values_to_be_between | column_name: day_of, min_value: "cast('2024-01-03' as date)" | 2
items | column_value_lengths_to_be_between | column_name: code, min_value: 1, max_value: 3 | 3
items | column_value_lengths_to_be_between | column_name: code, max_value: 3, strictly: true, row_condition: id < 5 | 3
items | column_value_lengths_to_equal | column_name: code, value: 3 | 3
items | column_values_to_be_in_set | column_name: grp, value_set: [a, b] | 3
items | column_values_to_be_in_set | column_name: grp, value_set: [a, null], row_condition: grp is not null | 3
items | column_values_to_be_in_set | column_name: code, value_set: ["it''s", A-1] | 6
items | column_values_to_be_in_set | column_name: qty, value_set: [1, 2, "null"], quote_values: false | 5
items | column_values_to_not_be_in_set | column_name: grp, value_set: [a, z] | 3
items | column_values_to_not_be_in_set | column_name: qty, value_set: [2, "null"], quote_values: false | 2 + 2
items | column_distinct_values_to_be_in_set | column_name: grp, value_set: [a] | 3
items | column_distinct_values_to_be_in_set | column_name: qty, value_set: [1, 2], quote_values: false, row_condition: qty is not null | 3
items | column_distinct_values_to_contain_set | column_name: grp, value_set: [a, y, z] | 2
items | column_distinct_values_to_contain_set | column_name: qty, value_set: [1, 9], quote_values: false, row_condition: id > 1 | 2
no_rows | column_distinct_values_to_contain_set | column_name: grp, value_set: [a, b] | 2
items | column_distinct_values_to_equal_set | column_name: grp, value_set: [a, b, z] | 3
items | column_distinct_values_to_equal_set | column_name: grp, value_set: [a, b, c], row_condition: grp is not null | 0
items | column_values_to_match_regex | column_name: code, regex: "[A-Z]-[0-9]", row_condition: code is not null | 3
items | column_values_to_match_regex | column_name: code, regex: "-[0-9]$", is_raw: true, row_condition: code is not null | 4
items | column_values_to_not_match_regex | column_name: code, regex: "1$" | 2
items | column_values_to_match_regex_list | column_name: code, regex_list: ["^B", "1$"], row_condition: code is not null | 3
items | column_values_to_match_regex_list | column_name: code, regex_list: ["-", "1$"], match_on: all, row_condition: code is not null | 5
items | column_values_to_not_match_regex_list | column_name: code, regex_list: ["-", "1$"] | 2
items | column_values_to_not_match_regex_list | column_name: code, regex_list: ["^B", "1$"], match_on: all | 4
items | column_values_to_match_like_pattern | column_name: code, like_pattern: "_-_" | 4
items | column_values_to_not_match_like_pattern | column_name: code, like_pattern: "%''%" | 1
items | column_values_to_match_like_pattern_list | column_name: code, like_pattern_list: ["B%", "%1"] | 3
items | column_values_to_match_like_pattern_list | column_name: code, like_pattern_list: ["%-%", "%1"], match_on: all | 5
items | column_values_to_not_match_like_pattern_list | column_name: code, like_pattern_list: ["%-%", "%1"] | 2
items | column_values_to_not_match_like_pattern_list | column_name: code, like_pattern_list: ["B%", "%1"], match_on: all | 4
items | column_pair_values_to_be_equal | column_A: qty, column_B: cap | 4 + 2
items | column_pair_values_A_to_be_greater_than_B | column_A: cap, column_B: qty | 3 + 2
items | column_pair_values_A_to_be_greater_than_B | column_A: cap, column_B: qty, or_equal: true | 2 + 2
items | column_values_to_be_unique | column_name: qty | 1
items | column_values_to_be_unique | column_name: id | 0
items | column_values_to_be_unique | column_name: grp, row_condition: id > 1 | 2
items | compound_columns_to_be_unique | column_list: [grp, unset] | 2
items | compound_columns_to_be_unique | column_list: [grp, unset], ignore_row_if: any_value_is_missing | 0
items | compound_columns_to_be_unique | column_list: [grp, price], ignore_row_if: any_value_is_missing | 1
items | column_values_to_have_consistent_casing | column_name: grp | 1
others | column_values_to_have_consistent_casing | column_name: word | 1
others | column_values_to_have_consistent_casing | column_name: word, display_inconsistent_columns: true | 2
items | column_values_to_have_consistent_casing | column_name: grp, display_inconsistent_columns: true | 0
items | column_values_to_have_consistent_casing | column_name: grp, where: grp is not null | 0
items | column_values_to_be_increasing | column_name: qty, sort_column: id | 2
items | column_values_to_be_increasing | column_name: qty | 1
items | column_values_to_be_increasing | column_name: qty, sort_column: id, strictly: false, group_by: [grp] | 1
items | column_values_to_be_increasing | column_name: id, step: 1, row_condition: qty is not null | 2
items | column_values_to_be_decreasing | column_name: cap, sort_column: id, strictly: false | 1
items | column_min_to_be_between | column_name: qty, min_value: 1, strictly: true | 1
items | column_min_to_be_between | column_name: qty, min_value: 2, group_by: [grp] | 1 + 1
items | column_min_to_be_between | column_name: unset, min_value: 1 | 0 + 1
items | column_max_to_be_between | column_name: qty, min_value: 1, max_value: 7 | 0
items | column_max_to_be_between | column_name: qty, max_value: 2, group_by: [grp], row_condition: id < 8 | 2 + 1
no_rows | column_max_to_be_between | column_name: qty, max_value: 2 | 0 + 1
no_rows | column_max_to_be_between | column_name: qty, max_value: 2, group_by: [grp] | 0 + 1
items | column_sum_to_be_between | column_name: price, min_value: 0, max_value: 10 | 1
items | column_sum_to_be_between | column_name: qty, min_value: 6, group_by: [grp] | 1 + 1
items | column_mean_to_be_between | column_name: price, min_value: 1.9, max_value: 2.1 | 0
items | column_mean_to_be_between | column_name: price, max_value: 1.6, group_by: [grp] | 3
items | column_stdev_to_be_between | column_name: qty, min_value: 2, max_value: 2.5 | 0
items | column_stdev_to_be_between | column_name: qty, max_value: 1 | 1
items | column_median_to_be_between | column_name: qty, min_value: 2.5, max_value: 2.5 | 0
items | column_median_to_be_between | column_name: qty, max_value: 2, group_by: [grp] | 2 + 1
items | column_quantile_values_to_be_between | column_name: qty, quantile: 0.9, max_value: 5.9 | 1
items | column_unique_value_count_to_be_between | column_name: qty, min_value: 2, group_by: [grp] | 2
items | column_proportion_of_unique_values_to_be_between | column_name: qty, min_value: 0.9 | 1
items | column_proportion_of_unique_values_to_be_between | column_name: unset, min_value: 1 | 0 + 1
items | column_proportion_of_unique_values_to_be_between | column_name: qty, max_value: 0.9, group_by: [grp] | 3
items | column_distinct_count_to_equal | column_name: grp, value: 3 | 0
items | column_distinct_count_to_equal | column_name: qty, value: 2, group_by: [grp] | 2
items | column_distinct_count_to_be_greater_than | column_name: grp, value: 3 | 1
items | column_distinct_count_to_be_less_than | column_name: grp, value: 3 | 1
items | multicolumn_sum_to_equal | column_list: [qty, cap], sum_total: 44 | 0
items | multicolumn_sum_to_equal | column_list: [qty, id], sum_total: cap, group_by: [grp] | 3 + 1
items | multicolumn_sum_to_equal | column_list: [qty, unset], sum_total: 1 | 0 + 1
items | table_row_count_to_equal | value: 8 | 0
items | table_row_count_to_equal | value: 2, group_by: [grp] | 2
items | table_row_count_to_be_between | min_value: 3, row_condition: qty is null | 1
no_rows | table_row_count_to_be_between | min_value: 1 | 1
no_rows | table_row_count_to_be_between | min_value: 1, group_by: [grp] | 0 + 1
items | table_row_count_to_equal_other_table | compare_model: "ref('others')" | 1
items | table_row_count_to_equal_other_table | compare_model: "ref('others')", row_condition: id < 4 | 0
items | table_row_count_to_equal_other_table | compare_model: "ref('others')", row_condition: id < 4, compare_row_condition: id < 3 | 1
items | table_row_count_to_equal_other_table | compare_model: "ref('others')", where: id < 6 | 0
items | table_row_count_to_equal_other_table | compare_model: "ref('items')", group_by: [grp] | 2
items | table_row_count_to_equal_other_table | compare_model: "ref('others')", group_by: [grp], compare_group_by: [kind] | 4
items | table_row_count_to_equal_other_table | compare_model: "ref('no_rows')", group_by: [grp] | 4
items | table_row_count_to_equal_other_table_times_factor | compare_model: "ref('others')", factor: 1.6 | 0
items | table_row_count_to_equal_other_table_times_factor | compare_model: "ref('others')", factor: 2 | 1
items | table_row_count_to_equal_other_table_times_factor | compare_model: "ref('others')", factor: 8/5 | 0
items | column_distinct_count_to_equal_other_table | column_name: grp, compare_model: "ref('others')", compare_column_name: kind | 1
items | table_aggregation_to_equal_other_table | expression: sum(id), compare_model: "ref('others')", tolerance: 21 | 0
items | table_aggregation_to_equal_other_table | expression: sum(id), compare_model: "ref('others')", tolerance: 20 | 1
items | table_aggregation_to_equal_other_table | expression: sum(qty), compare_expression: sum(id), compare_model: "ref('others')", group_by: [grp], compare_group_by: [kind], tolerance_percent: 0.25 | 2 + 2
no_rows | table_aggregation_to_equal_other_table | expression: sum(id), compare_model: "ref('others')", tolerance_percent: 0.1 | 0 + 1
no_rows | table_aggregation_to_equal_other_table | expression: sum(id), compare_model: "ref('no_rows')" | 0 + 1
items | row_values_to_have_recent_data | column_name: day_of, datepart: day, interval: 1 | 1
items | row_values_to_have_recent_data | column_name: day_of, datepart: year, interval: 50 | 0
items | row_values_to_have_recent_data | column_name: day_of, datepart: year, interval: 50, row_condition: id = 3 | 1
items | grouped_row_values_to_have_recent_data | group_by: [grp], timestamp_column: day_of, datepart: day, interval: 1 | 3 + 1
items | grouped_row_values_to_have_recent_data | group_by: [grp, id], timestamp_column: day_of, datepart: year, interval: 50 | 0 + 1
items | grouped_row_values_to_have_recent_data | group_by: [grp], timestamp_column: day_of, datepart: day, interval: 1, row_condition: id > 8 | 0 + 1
others | column_to_exist | column_name: Kind | 0
others | column_to_exist | column_name: gone | 1
others | column_to_exist | column_name: kind, column_index: 2, transform: lower | 0
others | column_to_exist | column_name: kind, column_index: 1 | 1
items | column_values_to_be_of_type | column_name: day_of, column_type: date | 0
items | column_values_to_be_of_type | column_name: code, column_type: date | 1
items | column_values_to_be_in_type_list | column_name: code, column_type_list: [Character Varying, varchar, string] | 0
items | column_values_to_be_in_type_list | column_name: gone, column_type_list: [date] | 0 + 1
others | table_columns_to_contain_set | column_list: [ID, gone, lost] | 2
others | table_columns_to_not_contain_set | column_list: [ID, gone], transform: lower | 1
others | table_columns_to_match_set | column_list: [word, id, gone] | 2
others | table_columns_to_match_set | column_list: [word, id, kind] | 0
others | table_columns_to_match_ordered_list | column_list: [id, word, kind, gone] | 5
others | table_columns_to_match_ordered_list | column_list: [id, kind, word] | 0
others | table_column_count_to_equal | value: 4 | 1
others | table_column_count_to_be_between | min_value: 1, max_value: 2 | 1
others | table_column_count_to_be_between | min_value: 3, max_value: 0 | 0
others | table_column_count_to_equal_other_table | compare_model: "ref('no_rows')" | 0
others | table_column_count_to_equal_other_table | compare_model: "ref('items')" | 1`;

export const CASES = TABLE.trim()
  .split('\n')
  .map((line) => {
    const [table, test, given, counts] = line.split(' | ');
    const [failures, blind] = counts.split(' + ').map(Number);
    return { table, test: `expect_${test}`, given, failures, blind };
  });
