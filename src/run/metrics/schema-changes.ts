/** Judges Elementary's `schema_changes`: compares a table's columns and types with those of the last run in the history. */
import type { CompiledCheck, KnownColumn } from '../../compile/index.js';
import type { Measurement } from '../../results/index.js';
import { plural, unique } from '../../support/index.js';
import { statusOfCount } from '../verdict.js';
import { KEEP_HISTORY_HINT, listEarlierRuns, type RunHistory } from './earlier-runs.js';
import type { MetricVerdict } from './metric-rows.js';

const ABSENT = 'no such column';

export function judgeSchemaChanges(
  check: CompiledCheck,
  columns: readonly KnownColumn[],
  history: RunHistory,
): MetricVerdict {
  const types = new Map(columns.map(({ name, type, kind }) => [name, type ?? kind]));
  // The key holds the name and the type, because a run without samples stores no group.
  const measurements = [...types].map(
    ([column, type]): Measurement => ({ key: `${column}\n${type}`, group: { column }, value: 1 }),
  );
  const last = listEarlierRuns(check.check, history).at(-1);
  if (!last) {
    const message = 'There is no earlier run to compare the columns with.';
    const hint = history.runs ? undefined : KEEP_HISTORY_HINT;
    return { status: 'skipped', failures: null, message, hint, measurements, failingGroups: [] };
  }
  const earlier = new Map(
    last.measurements.map(({ key = '' }) => [
      key.slice(0, key.lastIndexOf('\n')),
      key.slice(key.lastIndexOf('\n') + 1),
    ]),
  );
  const names = unique([...earlier.keys(), ...types.keys()]);
  const failingGroups = names
    .filter((column) => earlier.get(column) !== types.get(column))
    .map((column) => ({
      group: { column },
      details: { expected: earlier.get(column) ?? ABSENT, actual: types.get(column) ?? ABSENT },
    }));
  const failures = failingGroups.length;
  const status = statusOfCount(check, failures, names.length);
  return { status, failures, found: plural(failures, 'changed column'), measurements, failingGroups };
}
