/**
 * The `column_drift` template function, which compares a table's actual columns and types with those its spec declares.
 */

import type { Runtime, TypedBody } from '../project/index.js';
import { DqError } from '../support/index.js';
import { defineFunction, isTruthy, REQUIRED, type TemplateFunction, toText } from '../template/index.js';
import type { Relation, ValueKind, Warehouse } from '../warehouse/index.js';
import { type ColumnType, isSameSize, parseType } from '../warehouse/index.js';
import type { Source } from './compiled.js';
import { fetchSourceColumns, type KnownColumn } from './source.js';

type NamesByKind = Readonly<Partial<Record<ValueKind, readonly string[]>>>;

/** Generic type names, which match every type of their kind on any engine. */
const GENERIC_NAMES: NamesByKind = {
  integer: ['integer', 'int'],
  decimal: ['decimal', 'numeric'],
  float: ['float'],
  boolean: ['boolean', 'bool'],
  text: ['text', 'string', 'varchar', 'character varying'],
  date: ['date'],
  time: ['time', 'time without time zone'],
  timestamp: ['timestamp', 'datetime', 'timestamp without time zone'],
  timestamptz: ['timestamptz', 'timestamp with time zone'],
  binary: ['binary'],
};

/** Engine-specific type names. On an engine that lacks the name, it matches every type of its kind. */
const ENGINE_SPECIFIC_NAMES: NamesByKind = {
  integer: ['number', 'int4'],
  decimal: ['number'],
  float: ['number', 'double', 'double precision', 'float8'],
  timestamp: ['timestamp_ntz'],
  timestamptz: ['timestamp_tz', 'timestamp_ltz'],
  binary: ['bytea', 'blob'],
};

/** Builds the template function. It returns one `[column, declared type, actual type]` row per difference. */
export function columnDrift(body: TypedBody, source: Source, runtime: Runtime): TemplateFunction {
  return defineFunction(
    'column_drift',
    { columns: REQUIRED, allow_extra: REQUIRED, require_types: false },
    async ({ columns, allow_extra, require_types }) => {
      const given =
        columns instanceof Map
          ? [...columns].map(([name, type]) => ({ name: toText(name), type: type === null ? undefined : toText(type) }))
          : undefined;
      const wanted = given ?? body.declaredColumns ?? [];
      if (wanted.length === 0) {
        throw new DqError('The spec lists no columns to compare with.', {
          code: 'invalid_setting',
          hint: 'List them under the table, each with a data_type.',
        });
      }
      const untyped = wanted.find(({ type }) => type === undefined);
      if (untyped && isTruthy(require_types)) {
        throw new DqError(`The column "${untyped.name}" has no data_type.`, {
          code: 'invalid_setting',
          hint: 'Give it one, or turn enforce_types off.',
        });
      }
      const { relation, warehouse: warehouseName } = source.table;
      const warehouse = runtime.warehouse(warehouseName);
      const actual = await fetchSourceColumns(source, runtime);
      const unmatched = new Set(actual);
      const drift: string[][] = [];
      for (const { name, type } of wanted) {
        const column = findColumn([...unmatched], name) ?? findField(actual, name, warehouse);
        if (!column) {
          drift.push([name, type ?? 'any type', 'no such column']);
          continue;
        }
        unmatched.delete(column);
        if (type !== undefined && !(await hasDeclaredType(type, column, warehouse, relation))) {
          drift.push([name, type, column.type ?? column.kind]);
        }
      }
      // A struct counts as listed if one of its fields is.
      const structs = wanted.flatMap(({ name }) => (findField(actual, name, warehouse) ? name.split('.', 1) : []));
      for (const column of structs.flatMap((name) => findColumn(actual, name) ?? [])) unmatched.delete(column);
      const extra = [...unmatched].map(({ name, type, kind }) => [name, 'no such column', type ?? kind]);
      return isTruthy(allow_extra) ? drift : [...drift, ...extra];
    },
  );
}

/** Prefers an exact-case match, for a table that has both `id` and `ID`. */
function findColumn(columns: readonly KnownColumn[], name: string): KnownColumn | undefined {
  const folded = name.toLowerCase();
  return (
    columns.find((column) => column.name === name) ?? columns.find((column) => column.name.toLowerCase() === folded)
  );
}

/** The field of a struct that a name such as `address.city` means. Only the engine's own names match its type. */
function findField(columns: readonly KnownColumn[], name: string, { dialect }: Warehouse): KnownColumn | undefined {
  const [root = '', ...fields] = name.split('.');
  let type = fields.length > 0 ? findColumn(columns, root)?.type : undefined;
  for (const field of fields) type &&= dialect.typeNames.fieldType?.(type, field);
  return type === undefined ? undefined : { name, type, kind: 'other' };
}

/** Whether the column has the declared type. The server is queried only if the type names do not match. */
async function hasDeclaredType(
  declared: string,
  { name, kind, type }: KnownColumn,
  warehouse: Warehouse,
  relation: Relation | undefined,
): Promise<boolean> {
  const { typeNames } = warehouse.dialect;
  const wanted = parseType(declared);
  if (typeNames.timestampHasZone && wanted.name === 'timestamp' && kind !== 'other') return kind === 'timestamptz';
  // For a column of a query, only the kind is known.
  if (type === undefined) return matchesKind(wanted, { name: kind }, kind, false);
  const found = parseType(type);
  if (typeNames.matches(wanted, found) || matchesKind(wanted, found, kind, typeNames.has(wanted.name))) return true;
  if (relation === undefined) return false;
  return typeNames.confirm(declared, { name, type, kind, relation }, (sql) => warehouse.query(sql));
}

/** Whether the declared name stands for every type of this kind. `isNativeName` says that the engine has that name. */
function matchesKind(wanted: ColumnType, found: ColumnType, kind: ValueKind, isNativeName: boolean): boolean {
  const isForeignName = !isNativeName && ENGINE_SPECIFIC_NAMES[kind]?.includes(wanted.name);
  if (!isForeignName && !GENERIC_NAMES[kind]?.includes(wanted.name)) return false;
  // A sized name that the engine has means exactly that type: `varchar(2)` is not `char(2)`.
  return wanted.size === undefined || (!isNativeName && isSameSize(wanted.size, found.size));
}
