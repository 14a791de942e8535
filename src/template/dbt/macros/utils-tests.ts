import { DqError } from '../../../support/errors.js';
import { iterate } from '../../jinja/compare.js';
import { REQUIRED } from '../../jinja/native.js';
import { isTruthy, toText, type Value } from '../../jinja/values.js';
import { type BuiltinMacro, type BuiltinMacros, type MacroCall, macro, NOTHING, sqlOf } from '../environment.js';
import { among, columnsOf } from './utils-relations.js';

const COLUMN = { model: REQUIRED, column_name: REQUIRED } as const;
const GROUPED = { group_by_columns: NOTHING } as const;
const GAPS = new Map<Value, string>([
  ['allowed', '<='],
  ['not_allowed', '='],
  ['required', '<'],
]);

function listOf(names: Value): string[] {
  return typeof names === 'string' ? [sqlOf(names)] : iterate(names ?? NOTHING).map(sqlOf);
}

function clause(keyword: string, items: readonly string[]): string {
  return items.length > 0 ? ` ${keyword} ${items.join(', ')}` : '';
}

/** The groups, or the whole table, whose `measure` meets `fails` under the given name. */
function measured(args: { model: Value; group_by_columns: Value }, measure: string, fails: string): string {
  const groups = listOf(args.group_by_columns);
  const inner = `select ${[...groups, measure].join(', ')} from ${sqlOf(args.model)}${clause('group by', groups)}`;
  return `select * from (${inner}) as measured where ${fails}`;
}

/** The distinct rows of each query that the other lacks. */
function differences(a: string, b: string): string {
  const lacking = (side: string, from: string, other: string): string =>
    `select '${side}' as which_diff, ${side}.* from ((${from}) except (${other})) as ${side}`;
  return `${lacking('a_minus_b', a, b)}\nunion all\n${lacking('b_minus_a', b, a)}`;
}

function countBy(using: MacroCall, failCalc: string): Promise<Value> {
  return using.context('config', new Map([['fail_calc', failCalc]]));
}

/** A side that lacks a group has no rows of it. `excess` is SQL for the failures, over `count_a` and `count_b`. */
function rowCounts(name: string, excess: string): BuiltinMacro {
  return macro({ model: REQUIRED, compare_model: REQUIRED, ...GROUPED }, async (args, using) => {
    await countBy(using, `sum(${name})`);
    const groups = listOf(args.group_by_columns);
    const keys = groups.map((_, at) => `group_${at + 1}`);
    const side = (from: Value, counts: string): string =>
      `select ${[...groups.map((group, at) => `${group} as ${keys[at]}`), counts].join(', ')} from ${sqlOf(from)}${clause('group by', groups)}`;
    const sides = `${side(args.model, 'count(*) as a, 0 as b')} union all ${side(args.compare_model, '0, count(*)')}`;
    const counts = `select ${[...keys, 'sum(a) as count_a, sum(b) as count_b'].join(', ')} from (${sides}) as sides${clause('group by', keys)}`;
    return `select counts.*, ${excess} as ${name} from (${counts}) as counts where ${excess} > 0`;
  });
}

const equality = macro(
  { model: REQUIRED, compare_model: REQUIRED, compare_columns: null, exclude_columns: null, precision: null },
  async (args, using) => {
    await countBy(using, "count(*) + abs(sum(case which_diff when 'a_minus_b' then 1 else -1 end))");
    const [isListed, isRounded] = [isTruthy(args.compare_columns), args.precision !== null];
    if (isListed && isTruthy(args.exclude_columns))
      throw new DqError('test_equality() takes "compare_columns" or "exclude_columns", not both.');
    const [listed, numeric] = [
      among(isListed ? args.compare_columns : args.exclude_columns),
      await using.sql('dbt.type_numeric'),
    ];
    const compared = async (relation: Value): Promise<string[]> => {
      if (isListed && !isRounded) return listOf(args.compare_columns);
      const columns = (await columnsOf(using, relation, 'test_equality')).filter((each) => listed(each) === isListed);
      return columns.map(({ name, isFractional }) => {
        const quoted = using.dialect.quote(name);
        return isRounded && isFractional ? `round(cast(${quoted} as ${numeric}), ${sqlOf(args.precision)})` : quoted;
      });
    };
    const [own, other] = [await compared(args.model), await compared(args.compare_model)];
    if (own.length !== other.length) throw new DqError('test_equality() was given tables with different columns.');
    const columns = own.map((sql, at) => (sql.startsWith('round(') ? `${sql} as rounded_${at + 1}` : sql)).join(', ');
    return differences(
      `select ${columns} from ${sqlOf(args.model)}`,
      `select ${columns} from ${sqlOf(args.compare_model)}`,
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
  (args) => {
    const beforeNext = GAPS.get(args.gaps);
    if (!beforeNext) throw new DqError(`"gaps" must be one of ${[...GAPS.keys()].join(', ')}.`);
    const [lower, upper] = [sqlOf(args.lower_bound_column), sqlOf(args.upper_bound_column)];
    const window = `over (${clause('partition by', listOf(args.partition_by))} order by ${lower}, ${upper})`;
    return `select * from (
  select ${lower} as lower_bound, ${upper} as upper_bound, lead(${lower}) ${window} as next_lower_bound
  from ${sqlOf(args.model)}
) as ranges
where (lower_bound ${isTruthy(args.zero_length_range_allowed) ? '<=' : '<'} upper_bound) is not true
  or not (upper_bound ${beforeNext} next_lower_bound)`;
  },
);

/** dbt-utils' tests, for macros that call them. A check of the same name goes through the planner instead. */
export const UTILS_TESTS: BuiltinMacros = {
  test_equality: equality,
  test_mutually_exclusive_ranges: exclusiveRanges,
  test_equal_rowcount: rowCounts('diff_count', 'abs(count_a - count_b)'),
  test_fewer_rows_than: rowCounts('row_count_delta', 'case when count_a = count_b then 1 else count_a - count_b end'),

  test_accepted_range: macro({ ...COLUMN, min_value: null, max_value: null, inclusive: true }, (args) => {
    const beyond = (operator: string, bound: Value): string =>
      bound === null
        ? 'false'
        : `${sqlOf(args.column_name)} ${operator}${isTruthy(args.inclusive) ? '' : '='} ${sqlOf(bound)}`;
    return `select * from ${sqlOf(args.model)} where ${beyond('<', args.min_value)} or ${beyond('>', args.max_value)}`;
  }),
  test_expression_is_true: macro(
    { model: REQUIRED, expression: REQUIRED, column_name: null },
    (args) =>
      `select * from ${sqlOf(args.model)} where not (${sqlOf(args.column_name ?? '')} ${sqlOf(args.expression)})`,
  ),
  test_not_empty_string: macro({ ...COLUMN, trim_whitespace: true }, (args, { dialect }) => {
    const column = sqlOf(args.column_name);
    const length = dialect.functions.length(isTruthy(args.trim_whitespace) ? `trim(${column})` : column);
    return `select * from ${sqlOf(args.model)} where ${length} = 0`;
  }),
  test_not_accepted_values: macro({ ...COLUMN, values: REQUIRED, quote: true }, (args) => {
    const values = iterate(args.values).map((value) => (isTruthy(args.quote) ? `'${toText(value)}'` : sqlOf(value)));
    const column = sqlOf(args.column_name);
    return `select distinct ${column} as value_field from ${sqlOf(args.model)} where (${column}) in (${values.join(', ')})`;
  }),
  test_unique_combination_of_columns: macro(
    { model: REQUIRED, combination_of_columns: REQUIRED, quote_columns: false },
    (args, { dialect }) => {
      const names = listOf(args.combination_of_columns);
      const columns = names.map((name) => (isTruthy(args.quote_columns) ? dialect.quote(name) : name)).join(', ');
      return `select ${columns} from ${sqlOf(args.model)} group by ${columns} having count(*) > 1`;
    },
  ),

  test_at_least_one: macro({ ...COLUMN, ...GROUPED }, (args) =>
    measured(args, `count(${sqlOf(args.column_name)}) as filler_column`, 'filler_column = 0'),
  ),
  test_not_constant: macro({ ...COLUMN, ...GROUPED }, (args) =>
    measured(args, `count(distinct ${sqlOf(args.column_name)}) as filler_column`, 'filler_column = 1'),
  ),
  test_not_null_proportion: macro(
    { model: REQUIRED, ...GROUPED, column_name: REQUIRED, at_least: REQUIRED, at_most: 1n },
    (args) =>
      measured(
        args,
        `count(${sqlOf(args.column_name)}) as present, count(*) as total`,
        `present < total * (${sqlOf(args.at_least)}) or present > total * (${sqlOf(args.at_most)})`,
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
      const oldest = await using.sql('dbt.dateadd', args.datepart, `-1 * (${sqlOf(args.interval)})`, now);
      const time = (sql: string): string => (isTruthy(args.ignore_time_component) ? `cast(${sql} as date)` : sql);
      const newest = `${time(`max(${sqlOf(args.field)})`)} as most_recent`;
      return measured(args, newest, `most_recent is null or most_recent < ${time(oldest)}`);
    },
  ),

  test_sequential_values: macro({ ...COLUMN, interval: 1n, datepart: null, ...GROUPED }, async (args, using) => {
    const column = sqlOf(args.column_name);
    const next = isTruthy(args.datepart)
      ? await using.sql('dbt.dateadd', args.datepart, args.interval, 'previous_value')
      : `previous_value + ${sqlOf(args.interval)}`;
    const window = `over (${clause('partition by', listOf(args.group_by_columns))} order by ${column})`;
    return `select * from (
  select ${column} as this_value, lag(${column}) ${window} as previous_value from ${sqlOf(args.model)}
) as steps where this_value <> ${next}`;
  }),
  test_cardinality_equality: macro({ ...COLUMN, to: REQUIRED, field: REQUIRED }, (args) => {
    const counts = (column: Value, from: Value): string =>
      `select ${sqlOf(column)} as value_field, count(*) as num_rows from ${sqlOf(from)} group by ${sqlOf(column)}`;
    return differences(counts(args.column_name, args.model), counts(args.field, args.to));
  }),
  test_relationships_where: macro(
    { ...COLUMN, to: REQUIRED, field: REQUIRED, from_condition: '1=1', to_condition: '1=1' },
    (args) => {
      // No `id` is in the parent's sight, or one that lacks its own would silently borrow the child's.
      const keys = (column: Value, from: Value, condition: Value): string =>
        `(select ${sqlOf(column)} as dq_key from ${sqlOf(from)} where ${sqlOf(condition)})`;
      return `select dq_key as id from (
  select dq_key from ${keys(args.column_name, args.model, args.from_condition)} as child
  where dq_key is not null and not exists (
    select 1 from ${keys(args.field, args.to, args.to_condition)} as parent where parent.dq_key = child.dq_key
  )
) as orphans`;
    },
  ),
};
