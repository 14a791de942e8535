/**
 * An engine may read `'abc'` as the number 0, and only warn. A pass that rests on such a guess has no evidence. Where
 * the conversion is in SQL that the user wrote, it may be meant, and the engine's answer stands.
 */
import { builtinCheckTypes } from '../check-types/builtin.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { select } from '../compile/sql.js';
import type { Step, StepResult } from '../plan/step.js';
import type { Runtime, Table, TypedBody } from '../project/model/check.js';
import { describeIfPossible } from '../warehouse/described.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Rows } from '../warehouse/rows.js';
import type { YamlNode } from '../yaml/nodes.js';
import { isClean } from './evidence.js';

const PLAIN_NAME = /^([\p{L}\p{N}_$]+|"[^"]+"|`[^`]+`)$/u;

/**
 * What a step's answer means. It rejects if a value was guessed at for a check that might pass because of it. A shared
 * step is then split as for any error, down to the plain query of the check at fault.
 */
export async function readUnlessGuessed(step: Step, answer: Rows, runtime: Runtime): Promise<StepResult> {
  const progress = step.read(answer);
  if (!answer.lossyConversion) return progress;
  const failing = progress.tallies.filter((tally) => !isClean(tally)).map(({ check }) => check);
  for (const check of step.checks) {
    if (failing.includes(check) || !check.config.strict || !(await convertsOnlyInOwnSql(check, runtime))) continue;
    throw new WarehouseError('sql', `The warehouse found no failure, but warned that ${answer.lossyConversion}.`, {
      hint: 'Compare values of one type: quote the values for a column of text, or cast it in "column_name".',
    });
  }
  return progress;
}

/** Whether no SQL of the user's, in an argument, a view or a filter, can have made the conversion. */
async function convertsOnlyInOwnSql({ check, source }: CompiledCheck, runtime: Runtime): Promise<boolean> {
  if (!source) return false;
  const { body } = await check.resolve(runtime);
  if (body.kind === 'sql' || holdsUserSql(body)) return false;
  const tables = [body.table, ...body.arguments.relations.values()];
  const stored = await Promise.all(tables.map((table) => isStored(table, runtime)));
  if (stored.includes(false)) return false;
  if (source.where === undefined) return true;
  const filtered = await runtime.warehouse(check.warehouse).query(select({ ...source, columns: ['count(*)'] }));
  return filtered.lossyConversion === undefined;
}

function holdsUserSql({ type, arguments: { values } }: TypedBody): boolean {
  if (builtinCheckTypes().get(type.name) !== type) return true;
  return [...values].some(([name, node]) => {
    const declared = type.arguments.get(name)?.type;
    if (declared === 'column' || declared === 'columns') return !namesColumns(node);
    return declared === 'sql';
  });
}

function namesColumns(node: YamlNode): boolean {
  if (node.kind === 'list') return node.items.every(namesColumns);
  return node.kind === 'scalar' && PLAIN_NAME.test(node.text);
}

async function isStored({ warehouse, relation }: Table, runtime: Runtime): Promise<boolean> {
  const described = await describeIfPossible(runtime.warehouse(warehouse), relation);
  return described !== undefined && described.kind !== 'view';
}
