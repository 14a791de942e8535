/**
 * Refuses a pass that depends on a lossy type conversion. MySQL, for example, reads `'abc'` as the number 0 and only
 * warns, so such a pass proves nothing. A conversion in SQL that the user wrote may be intended, and is accepted.
 */
import { builtinCheckTypes } from '../check-types/index.js';
import type { CompiledCheck } from '../compile/index.js';
import { select } from '../compile/index.js';
import type { Step, StepResult } from '../plan/index.js';
import type { Runtime, Table, TypedBody } from '../project/index.js';
import type { Rows } from '../warehouse/index.js';
import { describeIfPossible, WarehouseError } from '../warehouse/index.js';
import type { YamlNode } from '../yaml/index.js';
import { hasNoFailures } from './samples.js';

const PLAIN_NAME = /^([\p{L}\p{N}_$]+|"[^"]+"|`[^`]+`)$/u;

/**
 * Reads a step's rows, and rejects if a lossy conversion may be why a check found no failure. A shared scan is then
 * split as for any error, down to the plain query of the check that caused it.
 */
export async function readStepResult(step: Step, rows: Rows, runtime: Runtime): Promise<StepResult> {
  const progress = step.read(rows);
  if (!rows.lossyConversion) return progress;
  const failing = progress.counts.filter((counts) => !hasNoFailures(counts)).map(({ check }) => check);
  for (const check of step.checks) {
    if (failing.includes(check) || !check.config.strict || !(await convertsOnlyInOwnSql(check, runtime))) continue;
    throw new WarehouseError('sql', `The warehouse found no failure, but warned that ${rows.lossyConversion}.`, {
      hint: 'Compare values of one type: quote the values for a column of text, or cast it in "column_name".',
    });
  }
  return progress;
}

/** Whether the conversion must be in dq's own SQL, and not in the user's: an argument, a view or a filter. */
async function convertsOnlyInOwnSql({ check, source }: CompiledCheck, runtime: Runtime): Promise<boolean> {
  if (!source) return false;
  const { body } = await check.resolve(runtime);
  if (body.kind === 'sql' || containsUserSql(body)) return false;
  const tables = [body.table, ...body.arguments.relations.values()];
  const stored = await Promise.all(tables.map((table) => isBaseTable(table, runtime)));
  if (stored.includes(false)) return false;
  if (source.where === undefined) return true;
  const filtered = await runtime.warehouse(check.warehouse).query(select({ ...source, columns: ['count(*)'] }));
  return filtered.lossyConversion === undefined;
}

function containsUserSql({ type, arguments: { values } }: TypedBody): boolean {
  if (builtinCheckTypes().get(type.name) !== type) return true;
  return [...values].some(([name, node]) => {
    const declared = type.arguments.get(name)?.type;
    if (declared === 'column' || declared === 'columns') return !isPlainColumnNames(node);
    return declared === 'sql';
  });
}

function isPlainColumnNames(node: YamlNode): boolean {
  if (node.kind === 'list') return node.items.every(isPlainColumnNames);
  return node.kind === 'scalar' && PLAIN_NAME.test(node.text);
}

async function isBaseTable({ warehouse, relation }: Table, runtime: Runtime): Promise<boolean> {
  const described = await describeIfPossible(runtime.warehouse(warehouse), relation);
  return described !== undefined && described.kind !== 'view';
}
