/**
 * dbt-utils' generic tests as macros, for a project's own macros that call them, as in `dbt_utils.test_equality(…)`. A
 * check of the same name uses its check type in check-types/ instead. These cannot be derived from the check types: a macro
 * takes raw SQL for its table and arguments, calls macros that the project may override, and returns one query whose
 * columns `fail_calc` can name, while a check type takes validated arguments and needs src/compile, a later layer.
 * test/template/utils-tests.test.ts holds the two to the same verdicts.
 */

import { countValuesSql } from '../../../warehouse/index.js';
import { isTruthy, iterate, REQUIRED, templateError, toText, type Value } from '../../jinja/index.js';
import { type BuiltinMacro, type BuiltinMacros, EMPTY_LIST, type MacroCall, macro, toSql } from '../environment.js';
import { fetchRelationColumns, hasNameIn } from './utils-relations.js';

const COLUMN = { model: REQUIRED, column_name: REQUIRED } as const;
const GROUPED = { group_by_columns: EMPTY_LIST } as const;
/** For each value of `gaps`, how a range's upper bound must compare with the next range's lower bound. */
const GAPS = new Map<Value, string>([
  ['allowed', '<='],
  ['not_allowed', '='],
  ['required', '<'],
]);

function toSqlList(names: Value): string[] {
  return typeof names === 'string' ? [toSql(names)] : iterate(names ?? EMPTY_LIST).map(toSql);
}

function clause(keyword: string, items: readonly string[]): string {
  return items.length > 0 ? ` ${keyword} ${items.join(', ')}` : '';
}

/**
 * A query for the groups, or the whole table, for which `fails` is true. `measure` is the select list that `fails`
 * reads.
 */
function failingGroupsSql(args: { model: Value; group_by_columns: Value }, measure: string, fails: string): string {
  const groups = toSqlList(args.group_by_columns);
  const inner = `select ${[...groups, measure].join(', ')} from ${toSql(args.model)}${clause('group by', groups)}`;
  return `select * from (${inner}) as measured where ${fails}`;
}

/** A query for the distinct rows that only one of two queries returns. */
function differenceSql(a: string, b: string, { dialect }: MacroCall): string {
  const lacking = (side: string, from: string, other: string): string =>
    `select '${side}' as which_diff, ${side}.* from ((${from}) ${dialect.functions.setOperator('except')} (${other})) as ${side}`;
  return `${lacking('a_minus_b', a, b)}\nunion all\n${lacking('b_minus_a', b, a)}`;
}

/** Sets the calling test's `fail_calc`, which says how its rows are counted as failures. */
function setFailCalc(using: MacroCall, failCalc: string): Promise<Value> {
  return using.callContextFunction('config', new Map([['fail_calc', failCalc]]));
}

/**
 * A test that compares row counts. A group that one side lacks has 0 rows there. `excess` is SQL for the number of
 * failures, from `count_a` and `count_b`, and `name` is its column.
 */
function rowCountTest(name: string, excess: string): BuiltinMacro {
  return macro({ model: REQUIRED, compare_model: REQUIRED, ...GROUPED }, async (args, using) => {
    await setFailCalc(using, `sum(${name})`);
    const groups = toSqlList(args.group_by_columns);
    const keys = groups.map((_, at) => `group_${at + 1}`);
    const namedGroups = groups.map((group, at) => `${group} as ${keys[at]}`);
    const side = (from: Value, counts: string): string =>
      `select ${[...namedGroups, counts].join(', ')} from ${toSql(from)}${clause('group by', groups)}`;
    const sides = `${side(args.model, 'count(*) as a, 0 as b')} union all ${side(args.compare_model, '0, count(*)')}`;
    const counts = `select ${[...keys, 'sum(a) as count_a, sum(b) as count_b'].join(', ')} from (${sides}) as sides${clause('group by', keys)}`;
    return `select counts.*, ${excess} as ${name} from (${counts}) as counts where ${excess} > 0`;
  });
}

const equality = macro(
  { model: REQUIRED, compare_model: REQUIRED, compare_columns: null, exclude_columns: null, precision: null },
  async (args, using) => {
    await setFailCalc(using, "count(*) + abs(sum(case which_diff when 'a_minus_b' then 1 else -1 end))");
    const hasCompareColumns = isTruthy(args.compare_columns);
    const isRounded = args.precision !== null;
    if (hasCompareColumns && isTruthy(args.exclude_columns))
      throw templateError('test_equality() takes "compare_columns" or "exclude_columns", not both.');
    // The columns to compare are those named in `compare_columns`, or else those not named in `exclude_columns`.
    const isNamed = hasNameIn(hasCompareColumns ? args.compare_columns : args.exclude_columns);
    const numeric = await using.sql('dbt.type_numeric');
    const fetchComparedColumns = async (relation: Value): Promise<string[]> => {
      if (hasCompareColumns && !isRounded) return toSqlList(args.compare_columns);
      const columns = (await fetchRelationColumns(using, relation, 'test_equality')).filter(
        (each) => isNamed(each) === hasCompareColumns,
      );
      return columns.map(({ name, isFractional }) => {
        const quoted = using.dialect.quote(name);
        return isRounded && isFractional ? `round(cast(${quoted} as ${numeric}), ${toSql(args.precision)})` : quoted;
      });
    };
    const modelColumns = await fetchComparedColumns(args.model);
    const otherColumns = await fetchComparedColumns(args.compare_model);
    if (modelColumns.length !== otherColumns.length)
      throw templateError('test_equality() was given tables with different columns.');
    const columns = modelColumns
      .map((sql, at) => (sql.startsWith('round(') ? `${sql} as rounded_${at + 1}` : sql))
      .join(', ');
    return differenceSql(
      `select ${columns} from ${toSql(args.model)}`,
      `select ${columns} from ${toSql(args.compare_model)}`,
      using,
    );
  },
);

const exclusiveRanges = macro(
  {
    model: REQUIRED,
    lower_bound_column: REQUIRED,
    upper_bound_column: REQUIRED,
    partition_by: null,
    gaps: 'allowed',
    zero_length_range_allowed: false,
  },
  (args, { dialect: { nullable = String } }) => {
    const gapOperator = GAPS.get(args.gaps);
    if (!gapOperator) throw templateError(`"gaps" must be one of ${[...GAPS.keys()].join(', ')}.`);
    const lower = toSql(args.lower_bound_column);
    const upper = toSql(args.upper_bound_column);
    const window = `over (${clause('partition by', toSqlList(args.partition_by))} order by ${lower}, ${upper})`;
    return `select * from (
  select ${lower} as lower_bound, ${upper} as upper_bound, lead(${nullable(lower)}) ${window} as next_lower_bound
  from ${toSql(args.model)}
) as ranges
where (lower_bound ${isTruthy(args.zero_length_range_allowed) ? '<=' : '<'} upper_bound) is not true
  or not (upper_bound ${gapOperator} next_lower_bound)`;
  },
);

export const UTILS_TESTS: BuiltinMacros = {
  test_equality: equality,
  test_mutually_exclusive_ranges: exclusiveRanges,
  test_equal_rowcount: rowCountTest('diff_count', 'abs(count_a - count_b)'),
  test_fewer_rows_than: rowCountTest(
    'row_count_delta',
    'case when count_a = count_b then 1 else count_a - count_b end',
  ),

  test_accepted_range: macro({ ...COLUMN, min_value: null, max_value: null, inclusive: true }, (args) => {
    const outOfBound = (operator: string, bound: Value): string =>
      bound === null
        ? 'false'
        : `${toSql(args.column_name)} ${operator}${isTruthy(args.inclusive) ? '' : '='} ${toSql(bound)}`;
    return `select * from ${toSql(args.model)} where ${outOfBound('<', args.min_value)} or ${outOfBound('>', args.max_value)}`;
  }),
  test_expression_is_true: macro(
    { model: REQUIRED, expression: REQUIRED, column_name: null },
    (args) =>
      `select * from ${toSql(args.model)} where not (${toSql(args.column_name ?? '')} ${toSql(args.expression)})`,
  ),
  test_not_empty_string: macro({ ...COLUMN, trim_whitespace: true }, (args, { dialect }) => {
    const column = toSql(args.column_name);
    const length = dialect.functions.length(isTruthy(args.trim_whitespace) ? `trim(${column})` : column);
    return `select * from ${toSql(args.model)} where ${length} = 0`;
  }),
  test_not_accepted_values: macro({ ...COLUMN, values: REQUIRED, quote: true }, (args) => {
    const values = iterate(args.values).map((value) => (isTruthy(args.quote) ? `'${toText(value)}'` : toSql(value)));
    const column = toSql(args.column_name);
    return `select distinct ${column} as value_field from ${toSql(args.model)} where (${column}) in (${values.join(', ')})`;
  }),
  test_unique_combination_of_columns: macro(
    { model: REQUIRED, combination_of_columns: REQUIRED, quote_columns: false },
    (args, { dialect }) => {
      const names = toSqlList(args.combination_of_columns);
      const columns = names.map((name) => (isTruthy(args.quote_columns) ? dialect.quote(name) : name)).join(', ');
      return `select ${columns} from ${toSql(args.model)} group by ${columns} having count(*) > 1`;
    },
  ),

  test_at_least_one: macro({ ...COLUMN, ...GROUPED }, (args, { dialect }) =>
    failingGroupsSql(args, `${countValuesSql(toSql(args.column_name), dialect)} as filler_column`, 'filler_column = 0'),
  ),
  test_not_constant: macro({ ...COLUMN, ...GROUPED }, (args) =>
    failingGroupsSql(args, `count(distinct ${toSql(args.column_name)}) as filler_column`, 'filler_column = 1'),
  ),
  test_not_null_proportion: macro(
    { model: REQUIRED, ...GROUPED, column_name: REQUIRED, at_least: REQUIRED, at_most: 1n },
    (args, { dialect }) =>
      failingGroupsSql(
        args,
        `${countValuesSql(toSql(args.column_name), dialect)} as present, count(*) as total`,
        `present < total * (${toSql(args.at_least)}) or present > total * (${toSql(args.at_most)})`,
      ),
  ),
  test_recency: macro(
    {
      model: REQUIRED,
      field: REQUIRED,
      datepart: REQUIRED,
      interval: REQUIRED,
      ignore_time_component: false,
      ...GROUPED,
    },
    async (args, using) => {
      const now = await using.sql('dbt.current_timestamp');
      const oldest = await using.sql('dbt.dateadd', args.datepart, `-1 * (${toSql(args.interval)})`, now);
      const { functions, nullable = String } = using.dialect;
      const time = (sql: string): string => (isTruthy(args.ignore_time_component) ? functions.cast(sql, 'date') : sql);
      const newest = `${time(`max(${nullable(toSql(args.field))})`)} as most_recent`;
      return failingGroupsSql(args, newest, `most_recent is null or most_recent < ${time(oldest)}`);
    },
  ),

  test_sequential_values: macro({ ...COLUMN, interval: 1n, datepart: null, ...GROUPED }, async (args, using) => {
    const column = toSql(args.column_name);
    const next = isTruthy(args.datepart)
      ? await using.sql('dbt.dateadd', args.datepart, args.interval, 'previous_value')
      : `previous_value + ${toSql(args.interval)}`;
    const window = `over (${clause('partition by', toSqlList(args.group_by_columns))} order by ${column})`;
    return `select * from (
  select ${column} as this_value, lag(${using.dialect.nullable?.(column) ?? column}) ${window} as previous_value from ${toSql(args.model)}
) as steps where this_value <> ${next}`;
  }),
  test_cardinality_equality: macro({ ...COLUMN, to: REQUIRED, field: REQUIRED }, (args, using) => {
    const counts = (column: Value, from: Value): string =>
      `select ${toSql(column)} as value_field, count(*) as num_rows from ${toSql(from)} group by ${toSql(column)}`;
    return differenceSql(counts(args.column_name, args.model), counts(args.field, args.to), using);
  }),
  test_relationships_where: macro(
    { ...COLUMN, to: REQUIRED, field: REQUIRED, from_condition: '1=1', to_condition: '1=1' },
    (args) => {
      // The key is not named `id` until the end. A parent without an `id` column would otherwise read the child's.
      const keys = (column: Value, from: Value, condition: Value): string =>
        `(select ${toSql(column)} as dq_key from ${toSql(from)} where ${toSql(condition)})`;
      return `select dq_key as id from (
  select dq_key from ${keys(args.column_name, args.model, args.from_condition)} as child
  where dq_key is not null and not exists (
    select 1 from ${keys(args.field, args.to, args.to_condition)} as parent where parent.dq_key = child.dq_key
  )
) as orphans`;
    },
  ),
};
