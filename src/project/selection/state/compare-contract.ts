/** Compares a model's enforced contract with that in an earlier manifest, and finds the changes that break it. */
import type { JsonValue } from '../../../yaml/index.js';
import type { TableNode } from '../../graph/index.js';
import { textIn } from '../../model/index.js';
import type { ManifestNode } from './artifacts.js';
import { type Change, modifiedUnless } from './change.js';
import { asList, asObject, isSameJson, type JsonRecord, manifestRecordOf, withoutBlanks } from './json.js';
import { findNamedEntry, type SpecEntry } from './spec-entries.js';

interface Contract {
  /** The model's materialization, or null if it is one that has no constraints, such as a view. */
  readonly materialized: string | null;
  readonly constraints: JsonValue[];
  readonly columns: Record<string, { type: JsonValue; constraints: JsonValue[] }>;
}

interface ContractComparison {
  readonly change: Change;
  /** Each change that breaks what reads the model, in words. */
  readonly breaks: readonly string[];
}

const MATERIALIZATIONS_WITH_CONSTRAINTS = ['table', 'incremental'];
/** The constraints that each engine enforces. Any other enforces only `not_null`. */
const ENFORCED_CONSTRAINTS: Readonly<Record<string, readonly string[]>> = {
  postgres: ['not_null', 'check', 'unique', 'primary_key', 'foreign_key'],
  duckdb: ['not_null', 'check', 'unique', 'primary_key', 'foreign_key'],
};

export function hasContract(earlier: ManifestNode): boolean {
  return asObject(earlier.contract).enforced === true;
}

export function compareContract(
  table: TableNode,
  entries: readonly SpecEntry[],
  earlier: ManifestNode,
  adapter = '',
): ContractComparison {
  const besideName = entries.map(({ rendered }) => manifestRecordOf(rendered).contract).findLast(Boolean);
  const isEnforced = asObject(besideName ?? manifestRecordOf(table.config).contract).enforced === true;
  if (!hasContract(earlier)) return { change: modifiedUnless(!isEnforced), breaks: [] };
  if (!isEnforced) return { change: 'modified', breaks: ['its contract is not enforced'] };

  const names = table.specs.flatMap(({ columns }) => columns.map(({ name }) => name));
  const columns = names.map((name) => {
    const column = entries.map((entry) => findNamedEntry(entry, 'columns', name).rendered).findLast(({ size }) => size);
    return [name, column ? manifestRecordOf(column) : {}] as const;
  });
  const constraints = entries.map(({ rendered }) => manifestRecordOf(rendered).constraints).findLast(Boolean);
  const current = contractOf(textIn(table.config, 'materialized'), constraints, Object.fromEntries(columns));
  const before = contractOf(asObject(earlier.config).materialized, earlier.constraints, asObject(earlier.columns));
  return {
    change: modifiedUnless(isSameJson({ ...current }, { ...before })),
    breaks: listBreaks(current, before, ENFORCED_CONSTRAINTS[adapter] ?? ['not_null']),
  };
}

function contractOf(
  materialized: JsonValue | undefined,
  constraints: JsonValue | undefined,
  columns: JsonRecord,
): Contract {
  const keepsConstraints = MATERIALIZATIONS_WITH_CONSTRAINTS.includes(String(materialized));
  return {
    materialized: keepsConstraints ? String(materialized) : null,
    constraints: keepsConstraints ? asList(constraints).map(constraintOf) : [],
    columns: Object.fromEntries(
      Object.entries(columns).map(([name, json]) => {
        const column = asObject(json);
        return [name, { type: column.data_type ?? null, constraints: asList(column.constraints).map(constraintOf) }];
      }),
    ),
  };
}

/** `to` is left out, because dbt replaces it with the relation when it compiles the model. */
function constraintOf(json: JsonValue): JsonValue {
  const { type = null, name = null, expression = null, columns = null, to_columns = null } = asObject(json);
  return withoutBlanks({ type, name, expression, columns, to_columns });
}

function listBreaks(current: Contract, before: Contract, enforced: readonly string[]): string[] {
  const isLost = (constraint: JsonValue, kept: readonly JsonValue[]): boolean =>
    before.materialized !== null &&
    enforced.includes(String(asObject(constraint).type)) &&
    !kept.some((each) => isSameJson(each, constraint));
  const breaks = Object.entries(before.columns).flatMap(([name, { type, constraints }]) => {
    const column = current.columns[name];
    if (!column) return `the column ${name} is removed`;
    if (baseTypeOf(column.type) !== baseTypeOf(type)) return `the column ${name} has another type`;
    return constraints.some((each) => isLost(each, column.constraints)) ? `the column ${name} lost a constraint` : [];
  });
  const hadConstraints = [before, ...Object.values(before.columns)].some(({ constraints }) => constraints.length > 0);
  if (before.materialized && !current.materialized && hadConstraints) breaks.push('it is built without constraints');
  else if (before.constraints.some((each) => isLost(each, current.constraints))) breaks.push('it lost a constraint');
  return breaks;
}

/** As in dbt, a change of size or of letter case breaks nothing. */
function baseTypeOf(type: JsonValue): string {
  return String(type).replace(/\(.*/s, '').trim().toLowerCase();
}
