/** The self-test's cases for every engine: checks of the rows in `tables.ts`, with their right counts in strict mode. */
import type { Dialect, Trap } from '../../../warehouse/index.js';
import { type SharedTable, sharedTablesSql } from './tables.js';

export interface SelfTestCase extends Omit<Trap, 'name'> {
  /** What must hold. Only a trap has it: an engine's own case, on which its plain SQL would give a wrong answer. */
  readonly name?: string;
  /** For an anomaly check: the measure in each of the earlier runs. */
  readonly usualValue?: number;
}

type Case = readonly [
  type: string,
  arguments: Trap['arguments'],
  failures: number,
  options?: { readonly table?: SharedTable; readonly usualValue?: number },
];

const HOUR = 3600;
const RANGES = { lower_bound_column: 'range_from', upper_bound_column: 'range_to' };
const SHIPPING = { start_field: 'placed_at', end_field: 'shipped_at' };
const TO_CUSTOMERS = { to: 'customers', field: 'id' };

/** Each check type needs a case that passes and one that fails. The table is `orders` unless another is named. */
const CASES: readonly Case[] = [
  ['accepted_range', { column_name: 'amount', min_value: -5.25, max_value: 20 }, 0],
  ['accepted_range', { column_name: 'share', min_value: 0.25, max_value: 1, inclusive: false }, 3],
  ['accepted_range', { column_name: 'ordered_on', max_value: '2024-02-29' }, 2],
  ['accepted_values', { column_name: 'customer_id', values: [1, 2, 3] }, 0],
  ['accepted_values', { column_name: 'state', values: ['new', 'void'] }, 1],
  ['aggregate_range', { column_name: 'payer_id', aggregate: 'mean', min_value: 4.7, max_value: 4.8 }, 0],
  ['aggregate_range', { column_name: 'amount', aggregate: 'sum', max_value: 45.24 }, 1],
  ['aggregate_range', { column_name: 'amount', aggregate: 'median', min_value: 15.25, max_value: 15.25 }, 0],
  ['anomaly', {}, 0, { usualValue: 5 }],
  ['anomaly', { measure: 'sum', column_name: 'amount' }, 1, { usualValue: 1000 }],
  ['at_least_one', { column_name: 'amount' }, 0],
  ['at_least_one', { column_name: 'unset' }, 1],
  ['cardinality_equality', { column_name: 'state', to: 'copies', field: 'state' }, 0],
  ['cardinality_equality', { column_name: 'customer_id', ...TO_CUSTOMERS }, 5],
  ['columns_match', { columns: { id: null, state: 'text', amount: null } }, 0, { table: 'copies' }],
  ['columns_match', { columns: { id: null, state: 'date', price: null } }, 3, { table: 'copies' }],
  ['equal_rowcount', { compare_model: 'copies' }, 0],
  ['equal_rowcount', { compare_model: 'customers' }, 1],
  ['equality', { compare_model: 'copies', compare_columns: ['id', 'state', 'amount'], precision: 1 }, 0],
  ['equality', { compare_model: 'copies', compare_columns: ['id', 'amount'] }, 2],
  ['expect_column_stdev_to_be_between', { column_name: 'id', min_value: 1.4, max_value: 1.6 }, 0],
  ['expect_column_values_to_match_regex', { column_name: 'code', regex: '-[1-3]$' }, 2],
  ['expect_column_values_to_not_match_regex', { column_name: 'code', regex: '^D' }, 0],
  ['expression_is_true', { expression: 'range_from < range_to' }, 0],
  ['expression_is_true', { expression: 'amount > 0' }, 2],
  ['fewer_rows_than', { compare_model: 'orders' }, 0, { table: 'customers' }],
  ['fewer_rows_than', { compare_model: 'copies' }, 1],
  ['freshness', { field: 'loaded_at', error_after_seconds: 6 * HOUR }, 0],
  ['freshness', { field: 'loaded_at', error_after_seconds: 2 * HOUR }, 1],
  ['lag', { ...SHIPPING, interval: 45, percentile: 75 }, 0],
  ['lag', { ...SHIPPING, interval: 2, datepart: 'hour' }, 1],
  ['matches_regex', { column_name: 'code', pattern: '[a-c]-\\d+', ignore_case: true }, 0],
  ['matches_regex', { column_name: 'code', pattern: 'a-1|[BC]-[0-9]' }, 3],
  ['mutually_exclusive_ranges', RANGES, 0],
  ['mutually_exclusive_ranges', { ...RANGES, gaps: 'not_allowed', partition_by: 'customer_id' }, 1],
  ['no_gaps', { column_name: 'ordered_on', start: '2024-02-27', end: '2024-03-03', weekdays_only: true }, 0],
  ['no_gaps', { column_name: 'shipped_at', datepart: 'hour' }, 1],
  ['not_accepted_values', { column_name: 'state', values: ['lost'] }, 0],
  ['not_accepted_values', { column_name: 'remark', values: ["it's", 'a\\b', 'né€'] }, 3],
  ['not_constant', { column_name: 'state' }, 0],
  ['not_constant', { column_name: 'id', group_by_columns: ['region'] }, 1, { table: 'customers' }],
  ['not_empty_string', { column_name: 'state' }, 0],
  ['not_empty_string', { column_name: 'remark' }, 2],
  ['not_empty_string', { column_name: 'remark', trim_whitespace: false }, 1],
  ['not_null', { column_name: 'id' }, 0],
  ['not_null', { column_name: 'amount' }, 1],
  ['not_null', { column_name: 'case when id < 5 then id end' }, 120, { table: 'many' }],
  ['not_null', { column_name: 'details', json_path: '$.to.city' }, 3],
  ['not_null_proportion', { column_name: 'amount', at_least: 0.8 }, 0],
  ['not_null_proportion', { column_name: 'amount', at_least: 0.81 }, 1],
  ['recency', { field: 'loaded_at', datepart: 'hour', interval: 6 }, 0],
  ['recency', { field: 'loaded_at', datepart: 'minute', interval: 120 }, 1],
  ['relationships', { column_name: 'customer_id', ...TO_CUSTOMERS }, 0],
  ['relationships', { column_name: 'seller_id', ...TO_CUSTOMERS }, 2],
  ['relationships', { column_name: 'customer_id', to: 'customers', field: 'gapped_id' }, 2],
  ['relationships_where', { column_name: 'payer_id', ...TO_CUSTOMERS, from_condition: "state = 'new'" }, 0],
  ['relationships_where', { column_name: 'payer_id', ...TO_CUSTOMERS, to_condition: "region = 'south'" }, 4],
  ['row_count', { min_value: 4, max_value: 4 }, 0, { table: 'customers' }],
  ['row_count', { min_value: 6 }, 1],
  ['sequential_values', { column_name: 'ordered_on', datepart: 'day' }, 0],
  ['sequential_values', { column_name: 'gapped_id', interval: 2 }, 2, { table: 'customers' }],
  ['text_length', { column_name: 'code', min_value: 3, max_value: 4 }, 0],
  ['text_length', { column_name: 'remark', min_value: 1, max_value: 3 }, 2],
  ['unique', { column_name: 'long_id' }, 0],
  ['unique', { column_name: 'state' }, 1],
  ['unique_combination_of_columns', { combination_of_columns: ['customer_id', 'payer_id'] }, 0],
  ['unique_combination_of_columns', { combination_of_columns: ['customer_id', 'unset'] }, 2],
];

/** The cases for every engine, then the engine's own traps. */
export async function listCases(dialect: Dialect): Promise<SelfTestCase[]> {
  const shared = sharedTablesSql(dialect);
  const cases = CASES.map(([type, given, failures, options]) => {
    const table = options?.table ?? 'orders';
    return {
      type,
      arguments: given,
      failures,
      usualValue: options?.usualValue,
      // The first table is the one that is checked.
      tables: { [table]: shared[table], ...shared },
    };
  });
  return [...cases, ...((await dialect.loadTraps?.()) ?? [])];
}
