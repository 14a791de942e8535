/**
 * Runs a unit test's query, compares the two sides of its result, and builds the check's result from the differences.
 */
import { hash } from 'node:crypto';
import type { CompiledCheck, CompiledUnitTest } from '../../compile/index.js';
import { MAX_UNIT_TEST_ROWS } from '../../compile/index.js';
import type { CheckResult, FailureDigest, SampleValue } from '../../results/index.js';
import { DqError, groupBy, plural, redact } from '../../support/index.js';
import type { Cell, ResultColumn, Rows, RunQuery } from '../../warehouse/index.js';
import { baseResult } from '../check-result.js';
import { hidesValues } from '../hidden-columns.js';
import { maskedRecord, recordKeys } from '../masking.js';
import { DEFAULT_SAMPLES } from '../options.js';
import { findRowDifferences, type RowDifference } from './differences.js';
import { hasRoundedNumbers } from './value-keys.js';

interface UnitTestOptions {
  readonly projectDir: string;
  readonly samples?: number;
}

/** The first column of a sample, which says how the row differs. */
const DIFFERENCE_COLUMN: ResultColumn = { name: 'difference', kind: 'text' };
/** Up to this many differences are stored one by one, so that a baseline can excuse some of them. */
const MAX_DIGESTED = 1000;

/** As in dbt, a unit test that fails counts one failure, however many rows differ. */
export async function runUnitTest(
  check: CompiledCheck,
  test: CompiledUnitTest,
  query: RunQuery,
  { projectDir, samples = DEFAULT_SAMPLES }: UnitTestOptions,
): Promise<CheckResult> {
  if (test.error) throw test.error;
  const result = await query(test.sql);
  if (result.lossyConversion) await assertExactInputs(test, query);
  const { expected, actual } = splitSides(result, test);
  const differences = findRowDifferences(test.columns, expected, actual);
  const fails = differences.length > 0;
  const common: CheckResult = {
    ...baseResult(check.check, { status: fails ? 'fail' : 'pass', failures: Number(fails) }, projectDir),
    expected: `the model gives ${expected.length === 0 ? 'no rows' : `the ${plural(expected.length, 'expected row')}`}`,
    message: redact(test.notes.join(' ')) || undefined,
    sql: redact(test.sql),
  };
  if (!fails) return common;
  const columns = [DIFFERENCE_COLUMN, ...test.columns];
  const wrongAt = test.columns.flatMap((_, at) => (differences.some((each) => isWrongCell(each, at)) ? [at] : []));
  const names = recordKeys(columns);
  // Positions in `names` are one higher than in `test.columns`, because the difference column comes first.
  const wrongNames = wrongAt.flatMap((at) => names[at + 1] ?? []);
  const shown = differences.slice(0, samples).map((difference) => toSample(check, columns, difference));
  return {
    ...common,
    found: describeDifferences(differences, wrongNames),
    rows_at_fault: differences.length,
    ...(samples > 0 && { samples: shown, sample_focus: [...new Set([...names.slice(0, 2), ...wrongNames])] }),
    extent: { rows_at_fault: differences.length, groups: hidesValues(check) ? {} : digestDifferences(differences) },
  };
}

/** MySQL reads `'abc'` as the number 0 and only warns. The model may mean to do that, but a fixture does not. */
async function assertExactInputs({ inputQueries }: CompiledUnitTest, query: RunQuery): Promise<void> {
  for (const sql of inputQueries) {
    const { lossyConversion } = await query(sql);
    if (lossyConversion === undefined) continue;
    throw new DqError(`An input row does not fit its table: ${lossyConversion}.`, {
      code: 'sql_error',
      hint: "Give each value in a form of its column's type.",
    });
  }
}

/**
 * Separates the model's rows from the expected ones. Each row of the result has a marker and the model's cells, then a
 * marker, a position and the expected cells. Only one half is filled, and the other's marker is NULL.
 */
function splitSides({ rows }: Rows, { columns, written }: CompiledUnitTest): Record<'expected' | 'actual', Cell[][]> {
  const width = columns.length;
  const actual = rows.filter((row) => row[0] !== null).map((row) => row.slice(1, width + 1));
  const expected = rows
    .map((row) => row.slice(width + 1))
    .filter(([side]) => typeof side === 'string')
    .sort((a, b) => Number(a[1]) - Number(b[1]))
    .map(([, position, ...cells]) =>
      cells.map((cell, at) => {
        const text = written?.[Number(position)]?.[at] ?? null;
        // What the engine could not read, or rounded, is compared as it was written.
        if (text === null || cell === null) return text ?? cell;
        return columns[at]?.kind === 'other' && hasRoundedNumbers(text, cell) ? text : cell;
      }),
    );
  if (actual.length + expected.length <= MAX_UNIT_TEST_ROWS) return { expected, actual };
  throw new DqError(`The model and the expected rows come to more than ${plural(MAX_UNIT_TEST_ROWS, 'row')}.`, {
    code: 'cannot_judge',
    hint: 'Test with fewer rows.',
  });
}

function isWrongCell({ expected, actual }: RowDifference, at: number): boolean {
  return expected !== undefined && actual !== undefined && expected.keys[at] !== actual.keys[at];
}

function labelOf({ expected, actual }: RowDifference): 'wrong' | 'missing' | 'unexpected' {
  if (expected && actual) return 'wrong';
  return expected ? 'missing' : 'unexpected';
}

/** Such as "1 wrong row (amount), 2 missing rows". */
function describeDifferences(differences: readonly RowDifference[], wrongNames: readonly string[]): string {
  const counts = [...groupBy(differences, labelOf)].map(
    ([label, { length }]) => plural(length, `${label} row`) + (label === 'wrong' ? ` (${wrongNames.join(', ')})` : ''),
  );
  return counts.join(', ');
}

/** A wrong cell shows both values. Text is quoted there, so that a space or the word NULL can be seen. */
function toSample(
  check: CompiledCheck,
  columns: readonly ResultColumn[],
  difference: RowDifference,
): Record<string, SampleValue> {
  const { expected, actual } = difference;
  const cells = columns.slice(1).map(({ kind }, at) => {
    if (!isWrongCell(difference, at)) return (actual ?? expected)?.cells[at] ?? null;
    const show = (cell: Cell = null): string => (cell !== null && kind === 'text' ? `'${cell}'` : (cell ?? 'NULL'));
    return `${show(actual?.cells[at])}, expected ${show(expected?.cells[at])}`;
  });
  // A cell that shows two values, or a boolean that is neither `true` nor `false`, must stay text in the report.
  const shownAs = columns.map((column, at): ResultColumn => {
    const isText =
      isWrongCell(difference, at - 1) || (column.kind === 'boolean' && !/^(true|false)$/.test(cells[at - 1] ?? ''));
    return isText ? { ...column, kind: 'text' } : column;
  });
  return { ...maskedRecord(check, shownAs, [null, ...cells]), [DIFFERENCE_COLUMN.name]: labelOf(difference) };
}

/** A baseline excuses a failure only if each of its missing and unexpected rows was there too. */
function digestDifferences(differences: readonly RowDifference[]): FailureDigest {
  const digest = (value: unknown): string => hash('sha256', redact(JSON.stringify(value)), 'base64url').slice(0, 12);
  const ids = differences.flatMap(({ expected, actual }) => [
    ...(expected ? [digest(['missing', expected.keys])] : []),
    ...(actual ? [digest(['unexpected', actual.keys])] : []),
  ]);
  const each = [...groupBy(ids.sort(), (id) => id)].map(([id, { length }]) => [id, { rows: length }] as const);
  return { all: digest(each), each: each.length <= MAX_DIGESTED ? Object.fromEntries(each) : undefined };
}
