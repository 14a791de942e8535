/**
 * Compiles a unit test to one query that returns the model's rows and the expected rows side by side. The two never
 * share a column, so the engine converts neither to the other's type, and `run/unit-tests` compares their values.
 */
import type { Check, CheckConfig, QueryFixture, RowsFixture, Runtime, UnitTestParts } from '../project/index.js';
import { findFixtureColumn, fixtureText, typedFixtureValue } from '../project/index.js';
import { DqError, splitIsoDate } from '../support/index.js';
import type { Dialect, ResultColumn, ValueKind, Warehouse } from '../warehouse/index.js';
import { WarehouseError } from '../warehouse/index.js';
import type { CompiledUnitTest } from './compiled.js';
import { fragment, select, subquery } from './sql.js';

/** The most rows, of both sides together, that a unit test may compare. */
export const MAX_UNIT_TEST_ROWS = 100_000;

/** The values of the column `dq_side`, which says whether a row is the model's or an expected one. */
const SIDE = { actual: 1, expected: 2 } as const;
const ISO_TIME = /^\d\d:\d\d(:\d\d(\.\d+)?)?$/;
const BEYOND_MICROSECONDS = /:\d\d\.\d{6}\d*[1-9]/;

/** The expected rows as SQL, and the model's columns that they are compared with. */
interface ExpectedSide extends Pick<CompiledUnitTest, 'columns' | 'written' | 'notes'> {
  /** Selects `dq_side`, `dq_position`, and `dq_1`, `dq_2`… for the columns. Absent if no rows are expected. */
  readonly sql?: string;
}

export async function compileUnitTest(
  modelSql: string,
  parts: UnitTestParts,
  check: Check,
  config: CheckConfig,
  runtime: Runtime,
): Promise<CompiledUnitTest> {
  const warehouse = runtime.warehouse(check.warehouse);
  const { dialect } = warehouse;
  const { expected, inputQueries, typesError } = parts;
  const model = fragment(modelSql, dialect, check.location);
  const label = check.table ?? 'The model';
  try {
    if (typesError) throw typesError;
    const columns = await describeQuery(model, warehouse);
    const side =
      expected.kind === 'sql'
        ? await expectQuery(expected, columns, label, warehouse, config.strict)
        : expectRows(expected, columns, label, dialect);
    return { ...side, sql: comparisonSql(model, side, dialect), inputQueries, notes: [...parts.notes, ...side.notes] };
  } catch (error) {
    if (!(error instanceof WarehouseError)) throw error;
    const sql = `-- The warehouse did not give this test's column types, so this is only the model on its inputs.\n${model}`;
    return { sql, error, columns: [], inputQueries, notes: parts.notes };
  }
}

async function describeQuery(query: string, warehouse: Warehouse): Promise<readonly ResultColumn[]> {
  return (await warehouse.query(select({ columns: ['*'], from: subquery(query, 'dq_described'), limit: 0 }))).columns;
}

/** Marks the rows of one side. After the outer join it is NULL in those of the other. */
function sideColumn(side: 1 | 2, { nullable = String }: Dialect): string {
  return `${nullable(String(side))} as dq_side`;
}

function comparisonSql(model: string, { columns, sql }: ExpectedSide, dialect: Dialect): string {
  const outputs = columns.map(({ name }) => dialect.quote(name));
  const actual = select({ columns: [sideColumn(SIDE.actual, dialect), ...outputs], from: 'dq_model' });
  // Some engines refuse a result with two columns of one name.
  const expected = ['dq_side as dq_expected_side', 'dq_position', ...columns.map((_, at) => `dq_${at + 1}`)];
  const comparison = select({
    columns: ['dq_actual.*', ...(sql ? expected.map((name) => `dq_expected.${name}`) : [])],
    from: [
      '(select 1 as dq_side union all select 2) dq_sides',
      `left join ${subquery(actual, 'dq_actual')} on dq_actual.dq_side = dq_sides.dq_side`,
      ...(sql ? [`left join ${subquery(sql, 'dq_expected')} on dq_expected.dq_side = dq_sides.dq_side`] : []),
    ].join('\n'),
    // One more row shows that there are too many, and a side with no rows still gives one of NULLs.
    limit: MAX_UNIT_TEST_ROWS + 2,
  });
  return `with dq_model as (\n${model}\n)\n${comparison}`;
}

/** The expected side, for rows that the spec lists. As in dbt, only the columns that the rows name are compared. */
function expectRows(
  { rows }: RowsFixture,
  modelColumns: readonly ResultColumn[],
  label: string,
  dialect: Dialect,
): ExpectedSide {
  const byColumn = rows.map(
    (row) =>
      new Map([...row].map(([name, value]) => [findFixtureColumn(name, modelColumns, label, value.location), value])),
  );
  if (!byColumn[0]) return { columns: modelColumns, notes: [] };
  const columns = [...byColumn[0].keys()];
  const written = byColumn.map((row) =>
    columns.map((column) => {
      const value = row.get(column);
      return value ? fixtureText(value, column.kind) : null;
    }),
  );
  const readers = columns.map((column, at) =>
    chooseReader(
      column,
      written.map((row) => row[at] ?? null),
      dialect,
    ),
  );
  const selects = written.map((row, position) => {
    const values = columns.map((column, at) => {
      const text = row[at] ?? null;
      const value = byColumn[position]?.get(column);
      const typed = value && typedFixtureValue(value, column, dialect);
      return `${typed ?? readers[at]?.(text === null ? 'null' : dialect.text(text))} as dq_${at + 1}`;
    });
    return `select ${sideColumn(SIDE.expected, dialect)}, ${position} as dq_position, ${values.join(', ')}`;
  });
  return { columns, written, sql: selects.join('\nunion all\n'), notes: [] };
}

/**
 * How a column's expected values are selected. They stay text wherever dq can read them itself. The engine reads only
 * what needs its own rules: its time zone, its other spellings of a time, and types such as intervals and arrays.
 */
function chooseReader(
  { name, kind, zone }: ResultColumn,
  texts: readonly (string | null)[],
  dialect: Dialect,
): (sql: string) => string {
  const given = texts.filter((text) => text !== null);
  // The subquery is always NULL. It is there to make the engine read the literal as the type of the model's column.
  if (kind === 'other' && dialect.infersLiteralTypes)
    return (sql) => `coalesce(${sql}, (select ${dialect.quote(name)} from dq_model where 1 = 0))`;
  const convert = given.every((text) => isReadableTime(text, kind)) ? undefined : timeConverterOf(kind, zone, dialect);
  const tooPrecise = convert && given.find((text) => BEYOND_MICROSECONDS.test(text));
  if (tooPrecise) {
    throw new DqError(`The warehouse would round the expected ${name} "${tooPrecise}".`, {
      code: 'cannot_judge',
      hint: 'Write every value of the column in ISO 8601, with an offset if the column has a time zone.',
    });
  }
  const { cast, fixtureTextType } = dialect.functions;
  return convert ?? ((sql) => (fixtureTextType ? cast(sql, fixtureTextType) : sql));
}

/** Whether dq can read this time without the engine: it is in ISO 8601, with an offset if the column has a zone. */
function isReadableTime(text: string, kind: ValueKind): boolean {
  if (kind === 'time') return ISO_TIME.test(text);
  const parts = splitIsoDate(text);
  return parts !== undefined && (kind !== 'timestamptz' || parts.offset !== undefined);
}

/** A date is read as a timestamp, so that a time of day is not cut off. */
function timeConverterOf(
  kind: ValueKind,
  zone: string | undefined,
  dialect: Dialect,
): ((sql: string) => string) | undefined {
  if (kind === 'timestamptz') return (sql) => dialect.functions.instantOfText(sql, zone);
  if (kind === 'date' || kind === 'timestamp') return dialect.toTimestamp;
  // MySQL's plain `time` has no fraction of a second, and DuckDB's takes no size, so a time with one stays text.
  return kind === 'time' ? (sql) => (sql.includes('.') ? sql : dialect.functions.cast(sql, 'time')) : undefined;
}

/** The expected side, for rows that a query gives. As in dbt, the query must have every column of the model. */
async function expectQuery(
  { sql: written, location }: QueryFixture,
  columns: readonly ResultColumn[],
  label: string,
  warehouse: Warehouse,
  strict: boolean,
): Promise<ExpectedSide> {
  const { dialect } = warehouse;
  const query = fragment(written, dialect, location);
  const queryColumns = await describeQuery(query, warehouse);
  const matched = columns.map(({ name }) => findFixtureColumn(name, queryColumns, 'The expected query', location));
  const extra = queryColumns.filter((column) => !matched.includes(column));
  const notes = extra.map(({ name }) => `${label} has no column "${name}", which the expected query has.`);
  if (strict && notes[0]) throw new DqError(notes[0], { code: 'unknown_column', location });
  const values = matched.map(({ name, kind }, at) => {
    const sql = dialect.quote(name);
    const wanted = columns[at]?.kind;
    // Only the engine knows the zone of a time that has none.
    if (wanted === 'timestamptz' && kind !== wanted) return dialect.functions.instantOfText(sql);
    return kind === 'timestamptz' && (wanted === 'timestamp' || wanted === 'date') ? dialect.toTimestamp(sql) : sql;
  });
  const outputs = [
    sideColumn(SIDE.expected, dialect),
    '0 as dq_position',
    ...values.map((sql, at) => `${sql} as dq_${at + 1}`),
  ];
  return { columns, notes, sql: select({ columns: outputs, from: subquery(query, 'dq_rows') }) };
}
