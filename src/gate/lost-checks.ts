/**
 * Finds lost checks: those that an earlier version of the project had, and that have since been removed or weakened.
 */

import type { CheckResult, LostCheck } from '../results/index.js';
import { checkKey } from '../results/index.js';
import { groupBy, unique } from '../support/index.js';
import { findWeakenings } from './weakening.js';

/** A check of the project, or of an earlier report. Only reports from old releases lack `definition`. */
export type DefinedCheck = Pick<
  CheckResult,
  'id' | 'name' | 'warehouse' | 'type' | 'table' | 'column' | 'file' | 'line' | 'definition' | 'expected'
>;

export interface CheckVersions {
  readonly earlier: readonly DefinedCheck[];
  /** All of the project's checks, selected or not. */
  readonly current: readonly DefinedCheck[];
  /** "the baseline", or a git ref. */
  readonly since: string;
  /** Whether the earlier side may cover targets that this run leaves out. */
  readonly mayCoverOtherTargets: boolean;
}

/** The earlier checks for which the project no longer has one that is at least as strict. */
export function compareChecks({ earlier, current, since, mayCoverOtherTargets }: CheckVersions): LostCheck[] {
  const byId = groupBy(current, checkKey);
  const byName = groupBy(current, nameKey);
  // A check's subject is its type, table and column.
  const bySubject = groupBy(current, subjectKey);
  const earlierIds = new Set(earlier.map(({ id }) => id));
  const earlierDigests = new Set(earlier.map(({ definition }) => definition?.digest));
  const isNew = (check: DefinedCheck): boolean =>
    !earlierIds.has(check.id) && !earlierDigests.has(check.definition?.digest);

  const warehouses = unique(current.map(({ warehouse }) => warehouse));
  const covered = new Set(earlier.map(({ warehouse }) => warehouse));
  // A warehouse that this run does not use may have been renamed, or be another target with the same checks.
  const substituteWarehouses = warehouses.filter((name) => mayCoverOtherTargets || !covered.has(name));

  return earlier.flatMap((before): LostCheck[] => {
    const warehousesToSearch = warehouses.includes(before.warehouse) ? [before.warehouse] : substituteWarehouses;
    const find = (index: ReadonlyMap<string, DefinedCheck[]>, keyOf: (check: DefinedCheck) => string): DefinedCheck[] =>
      warehousesToSearch.flatMap((warehouse) => index.get(keyOf({ ...before, warehouse })) ?? []);
    const sameName = find(byName, nameKey).filter(({ table }) => !table || !before.table || table === before.table);
    const sameCheck = [...find(byId, checkKey), ...sameName.filter(({ id }) => !earlierIds.has(id))];
    // A check without a `name:` gets a new name and id whenever its arguments are edited.
    const sameSubject = find(bySubject, subjectKey);
    const candidates = before.definition ? [...sameCheck, ...sameSubject] : sameCheck;
    if (candidates.some((check) => explainLoss(before, check).length === 0)) return [];

    // SQL tests (`singular`) are left out: a new one with the same subject is not an edit of this one.
    const renamed = sameSubject.filter((check) => before.type !== 'singular' && isNew(check));
    const successor = [...sameCheck, ...renamed].find((check) => explainLoss(before, check).length > 0);
    const { name, warehouse } = before;
    const { file, line } = successor ?? before;
    const reason = successor && explainLoss(before, successor).join('; ');
    return [{ name, warehouse, change: successor ? 'weakened' : 'removed', since, reason, file, line }];
  });
}

/**
 * Whether the hashes in dbt's test ids show that two checks have different arguments. For reports without definitions.
 */
export function haveOtherArguments(before: Pick<CheckResult, 'id'>, now: Pick<CheckResult, 'id'>): boolean {
  const [oldHash, newHash] = [before, now].map(({ id }) => /\.([0-9a-f]{10})(\.\d+)?$/.exec(id)?.[1]);
  return oldHash !== undefined && newHash !== undefined && oldHash !== newHash;
}

/** The ways in which `now` may be weaker than `before`. Empty if it is at least as strict. */
function explainLoss(before: DefinedCheck, now: DefinedCheck): string[] {
  if (before.type && before.type !== now.type) return [`its type went from ${before.type} to ${now.type}`];
  if (before.definition && now.definition) return findWeakenings(now.type, before.definition, now.definition);
  // An old report has no definition. Its `expected` text shows a filter, and the id a change of arguments.
  const where = now.definition?.settings.where;
  if (where && before.expected?.includes(', where ') === false) return [`where was added: ${where}`];
  return haveOtherArguments(before, now) ? ['its arguments have changed, and the baseline does not say how'] : [];
}

function nameKey({ warehouse, name }: DefinedCheck): string {
  return JSON.stringify([warehouse, name]);
}

function subjectKey({ warehouse, type, table, column }: DefinedCheck): string {
  return JSON.stringify([warehouse, type, table, column]);
}
