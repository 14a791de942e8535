import { columnName, namesIn } from '../compile/columns.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { Lineage } from './lineage.js';

type ColumnTest = (name: string) => boolean;

/** Undefined where a check has nothing to hide. */
const tests = new WeakMap<CompiledCheck, ColumnTest | undefined>();

/** A column is hidden by its own name, or because its values may be made from a column that is. */
export function isHidden(check: CompiledCheck, name: string): boolean {
  return testOf(check)?.(name.toLowerCase()) ?? false;
}

/** Whether the check reads anything that is hidden. */
export function hidesValues(check: CompiledCheck): boolean {
  return testOf(check) !== undefined;
}

function testOf(check: CompiledCheck): ColumnTest | undefined {
  if (!tests.has(check)) tests.set(check, findHidden(check));
  return tests.get(check);
}

function findHidden({
  config,
  failureQuery: finding,
  shareable: parts,
  crossWarehouse: across,
  dialect,
}: CompiledCheck): ColumnTest | undefined {
  if (config.hiddenColumns === 'all') return () => true;
  const byTable = config.hiddenByTable?.();
  if (config.hiddenColumns.length === 0 && !byTable?.size) return undefined;

  const lineage = new Lineage(across ? [across.own.from, across.other.from] : [finding.from], dialect.syntax);
  const isFreeQuery = finding.shows === '*' && !parts;
  // SQL may name a table outright, with no ref() to tell of it. A stored table's own settings are in the config.
  const isWrittenByHand = isFreeQuery || [...lineage.relations].includes('dq_model');
  const ofTables = isWrittenByHand ? [...lineage.relations].map((name) => byTable?.get(name) ?? []) : [];
  if (ofTables.includes('all')) return () => true;
  const hidden = [...config.hiddenColumns, ...ofTables.flat()];
  if (hidden.length === 0) return undefined;
  // A free query that names a hidden column may do anything with it.
  if (isFreeQuery && namesIn(finding.from, dialect).some((name) => hidden.includes(name))) return () => true;

  lineage.hide(hidden);
  const outputs = [...finding.groups, ...(typeof finding.shows === 'string' ? [] : finding.shows)];
  const made = outputs
    .filter(({ origin, sql }) => {
      const column = columnName(origin, dialect);
      const isFromHidden = column === undefined ? lineage.hidesExpression(origin) : lineage.hidesColumn(column);
      return origin !== '' && (isFromHidden || lineage.hidesExpression(sql));
    })
    .map(({ name }) => name.toLowerCase());
  const counts = outputs.filter(({ origin }) => origin === '').map(({ name }) => name.toLowerCase());
  return (name) =>
    hidden.includes(name) || made.includes(name) || (!counts.includes(name) && lineage.hidesColumn(name));
}
