/** Writes the failing groups of an anomaly check as a condition. */
import { type CompiledCheck, columnName } from '../../compile/index.js';
import type { GroupResult, SampleValue } from '../../results/index.js';
import { MASK, unique } from '../../support/index.js';
import type { ValueKind } from '../../warehouse/index.js';
import { isHiddenColumn } from '../hidden-columns.js';
import { recordKeys } from '../masking.js';
import { hasValueSql, readableName, type TermColumn } from './terms.js';

const MAX_LISTED_GROUPS = 10;

/** A term for each grouping column. Undefined unless one or two terms select exactly these groups. */
export function groupTerms(
  check: CompiledCheck,
  groupSql: readonly string[],
  groups: readonly GroupResult['group'][],
  columns: readonly TermColumn[],
): string[] | undefined {
  const { failureQuery, dialect } = check;
  const names = recordKeys(failureQuery.groups.map(({ name }) => ({ name, kind: 'other' })));
  const valueLists = names.map((name) => unique(groups.map((group) => group[name] ?? null)));
  const combinations = valueLists.reduce((product, { length }) => product * length, 1);
  if (groupSql.length > 2 || groups.length > MAX_LISTED_GROUPS || combinations !== groups.length) return undefined;
  if (names.some((name) => isHiddenColumn(check, name))) return undefined;
  const terms = groupSql.flatMap((sql, at) => {
    const values = valueLists[at] ?? [];
    const cells = values.map((value) => (value === null ? null : String(value)));
    const column = columns.find(({ name }) => name.toLowerCase() === columnName(sql, dialect)?.toLowerCase());
    const subject = column ? readableName(column.name, dialect) : sql;
    const isMasked = cells.some((cell) => cell?.includes(MASK));
    return (!isMasked && hasValueSql(subject, column?.kind ?? kindOf(values[0]), cells, dialect)) || [];
  });
  return terms.length > 0 && terms.length === groupSql.length ? terms : undefined;
}

function kindOf(value: SampleValue | undefined): ValueKind {
  if (typeof value === 'number') return 'decimal';
  return typeof value === 'boolean' ? 'boolean' : 'text';
}
