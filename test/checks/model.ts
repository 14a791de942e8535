/**
 * The checks, worked out in memory from their descriptions and with no SQL. Each gives dbt's count and the strict one.
 * Text is compared as the table's collation would, through `canonical`.
 */
export type Value = string | number | null;
export type Row = Record<string, Value>;

export interface World {
  readonly tables: Record<string, Row[]>;
  /** What a value of this column is equal to. */
  canonical(column: string, value: Value): Value;
}

export const FILTERS: Record<string, (row: Row) => boolean> = {
  'n > 1': (row) => row.n !== null && Number(row.n) > 1,
  'n is null or k = 0': (row) => row.n === null || row.k === 0,
  'k > 99': () => false,
};

export const EXPRESSIONS: Record<string, (row: Row) => boolean | null> = {
  'n >= k': ({ n, k }) => (n === null || k === null ? null : n >= k),
  'n is not null or k is not null': ({ n, k }) => n !== null || k !== null,
  'id > 0': ({ id }) => (id === null ? null : Number(id) > 0),
};

/** The hours from now of each value of `seen`. None is near a bound that the checks use. */
export const HOURS = [-1000, -100, -2, 5, 900];

interface Counts {
  readonly dbt: number;
  readonly strict: number;
}

const both = (count: number): Counts => ({ dbt: count, strict: count });
const total = (counts: Counts[]): Counts => ({
  dbt: counts.reduce((sum, { dbt }) => sum + dbt, 0),
  strict: counts.reduce((sum, { strict }) => sum + strict, 0),
});
const verdict = (fails: boolean, blind = false): Counts => ({ dbt: Number(fails), strict: Number(fails || blind) });
const ascending = (a: Value, b: Value): number =>
  a === null || b === null ? Number(a === null) - Number(b === null) : Number(a) - Number(b);

export function expectedCounts(world: World, table: string, type: string, args): Counts {
  const filtered = (name, where) => world.tables[name].filter(where ? FILTERS[where] : () => true);
  const split = (rows: Row[], columns: string[]) => {
    const parts = new Map<string, Row[]>();
    for (const row of rows) {
      const key = JSON.stringify(columns.map((column) => world.canonical(column, row[column])));
      parts.set(key, [...(parts.get(key) ?? []), row]);
    }
    return parts;
  };
  const rows = filtered(table, args.where);
  const by: string[] = args.group_by_columns ?? [];
  const column = args.column_name ?? args.field;
  const otherName = /'(\w+)'/.exec(args.to ?? args.compare_model ?? '')?.[1];
  const others = otherName ? filtered(otherName, args.compare_where) : [];
  const present = (some: Row[], name = column) => some.filter((row) => row[name] !== null);
  const count = (holds: (row: Row) => boolean) => rows.filter(holds).length;
  const listed = (row) =>
    args.values.some((value) => world.canonical(column, value) === world.canonical(column, row[column]));
  const repeated = (some, columns) =>
    both([...split(some, [...by, ...columns]).values()].filter((same) => same.length > 1).length);
  const eachGroup = (judge: (group: Row[]) => Counts): Counts => {
    if (by.length === 0) return judge(rows);
    return rows.length > 0 ? total([...split(rows, by).values()].map(judge)) : { dbt: 0, strict: judge([]).strict };
  };
  const sides = (columns: string[]) => {
    const [own, other] = [split(rows, [...by, ...columns]), split(others, [...by, ...columns])];
    const keys = by.length + columns.length === 0 ? ['[]'] : [...new Set([...own.keys(), ...other.keys()])];
    return keys.map((key) => ({
      a: own.get(key)?.length ?? 0,
      b: other.get(key)?.length ?? 0,
      isNull: JSON.parse(key).includes(null),
    }));
  };

  switch (type) {
    case 'not_null':
      return both(count((row) => row[column] === null));
    case 'unique':
      return repeated(present(rows), [column]);
    case 'unique_combination_of_columns':
      return repeated(rows, args.combination_of_columns);
    case 'accepted_values':
      return both(
        split(
          present(rows).filter((row) => !listed(row)),
          [...by, column],
        ).size,
      );
    case 'not_accepted_values':
      return both(split(present(rows).filter(listed), [...by, column]).size);
    case 'accepted_range': {
      const outside = (value) => value < args.min_value || value > args.max_value;
      const onBound = (value) => value === args.min_value || value === args.max_value;
      return both(
        present(rows).filter((row) => outside(row[column]) || (!args.inclusive && onBound(row[column]))).length,
      );
    }
    case 'expression_is_true':
      return {
        dbt: count((row) => EXPRESSIONS[args.expression](row) === false),
        strict: count((row) => !EXPRESSIONS[args.expression](row)),
      };
    case 'not_empty_string': {
      const matching = (pattern) => present(rows).filter((row) => pattern.test(row[column])).length;
      return args.trim_whitespace ? { dbt: matching(/^ *$/), strict: matching(/^\s*$/) } : both(matching(/^$/));
    }
    case 'at_least_one':
      return eachGroup((group) => verdict(present(group).length === 0));
    case 'not_constant':
      return eachGroup((group) =>
        verdict(split(present(group), [column]).size === 1, group.length > 0 && present(group).length === 0),
      );
    case 'not_null_proportion':
      return eachGroup((group) => verdict(present(group).length < group.length * args.at_least, group.length === 0));
    case 'recency':
      return eachGroup((group) => {
        const recent = present(group).filter((row) => Number(row[column]) >= -args.interval);
        return verdict(
          recent.length === 0,
          recent.every((row) => Number(row[column]) > 24),
        );
      });
    case 'relationships': {
      const parents = split(others, [args.field]);
      return both(
        present(rows).filter((row) => !parents.has(JSON.stringify([world.canonical(column, row[column])]))).length,
      );
    }
    case 'sequential_values':
      return eachGroup((group) => {
        const values = present(group)
          .map((row) => Number(row[column]))
          .sort(ascending);
        return both(values.filter((value, at) => at > 0 && value !== values[at - 1] + 1).length);
      });
    case 'mutually_exclusive_ranges':
      return eachGroup((group) => {
        const ranges = group.toSorted((a, b) => ascending(a.k, b.k) || ascending(a.n, b.n));
        const isGood = ({ k, n }: Row, next?: Row) =>
          k !== null && n !== null && k < n && (!next || (next.k !== null && n <= next.k));
        return both(ranges.filter((row, at) => !isGood(row, ranges[at + 1])).length);
      });
    case 'equal_rowcount':
      return total(
        sides([]).map(({ a, b, isNull }) => ({
          strict: Math.abs(a - b),
          dbt: a && b && !isNull ? Math.abs(a - b) : 0,
        })),
      );
    case 'fewer_rows_than':
      if (rows.length + others.length === 0) return both(1);
      return total(
        sides([]).map(({ a, b, isNull }) => {
          const excess = a < b ? 0 : Math.max(a - b, 1);
          return { strict: excess, dbt: isNull || (a > 0 && b === 0) ? 0 : excess };
        }),
      );
    case 'cardinality_equality':
      return total(sides([column]).map(({ a, b }) => both(a === b ? 0 : Math.sign(a) + Math.sign(b))));
    case 'equality': {
      const keys = sides(args.compare_columns);
      const dbt = 2 * Math.max(keys.filter(({ a }) => a === 0).length, keys.filter(({ b }) => b === 0).length);
      return { dbt, strict: dbt + total(keys.map(({ a, b }) => both(a && b ? Math.abs(a - b) : 0))).strict };
    }
    default:
      throw new Error(`The model has no ${type}.`);
  }
}
