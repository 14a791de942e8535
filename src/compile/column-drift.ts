import type { TypedBody } from '../project/check.js';
import { DqError } from '../support/errors.js';
import { defineFunction, isTruthy, REQUIRED, type TemplateFunction, toText } from '../template/index.js';
import { isNumeric, type ValueKind } from '../warehouse/rows.js';
import type { KnownColumn } from './source.js';

/** Names that stand for every type of a kind, on any engine. */
const FAMILIES: Readonly<Partial<Record<ValueKind, readonly string[]>>> = {
  integer: ['integer', 'int'],
  decimal: ['decimal', 'numeric'],
  float: ['float', 'double', 'double precision', 'float8'],
  boolean: ['boolean', 'bool'],
  text: ['text', 'string', 'varchar', 'character varying'],
  date: ['date'],
  time: ['time', 'time without time zone'],
  timestamp: ['timestamp', 'datetime', 'timestamp without time zone', 'timestamp_ntz'],
  timestamptz: ['timestamptz', 'timestamp with time zone', 'timestamp_tz', 'timestamp_ltz'],
  binary: ['binary', 'bytea', 'blob'],
};
const SYNONYMS = new Map(
  Object.entries({
    int2: 'smallint',
    int4: 'integer',
    int: 'integer',
    int8: 'bigint',
    float4: 'real',
    char: 'character',
  }),
);

/** The template function that lists how a table's columns differ from those wanted, as `[column, wanted, found]`. */
export function columnDrift(body: TypedBody, read: () => Promise<readonly KnownColumn[]>): TemplateFunction {
  return defineFunction(
    'column_drift',
    { columns: REQUIRED, allow_extra: REQUIRED },
    async ({ columns, allow_extra }) => {
      const given =
        columns instanceof Map
          ? [...columns].map(([name, type]) => ({ name: toText(name), type: type === null ? undefined : toText(type) }))
          : undefined;
      const wanted = given ?? body.declaredColumns ?? [];
      if (wanted.length === 0) {
        throw new DqError('The spec lists no columns to compare with.', {
          hint: 'List them under the table, each with a data_type.',
        });
      }
      const actual = new Map((await read()).map((column) => [column.name.toLowerCase(), column]));
      const drift = wanted.flatMap(({ name, type }) => {
        const column = actual.get(name.toLowerCase());
        actual.delete(name.toLowerCase());
        if (!column) return [[name, type ?? 'any type', 'no such column']];
        return type === undefined || hasType(column, type) ? [] : [[name, type, column.type ?? column.kind]];
      });
      const extra = [...actual.values()].map(({ name, type, kind }) => [name, 'no such column', type ?? kind]);
      return isTruthy(allow_extra) ? drift : [...drift, ...extra];
    },
  );
}

/** A size is compared only when the spec gives one. */
function hasType({ kind, type = kind }: KnownColumn, written: string): boolean {
  const [wanted, found] = [partsOf(written), partsOf(type)];
  // An engine that keeps no length for text takes any that is declared.
  const hasSize = found.size !== undefined || found.name !== 'varchar';
  if (wanted.size !== undefined && hasSize && wanted.size !== found.size) return false;
  if (wanted.name === 'number') return isNumeric(kind);
  // An engine may keep booleans as small integers, and all whole numbers as one type.
  if (FAMILIES.boolean?.includes(wanted.name) && found.name === 'tinyint') return true;
  if (
    found.name === 'number' &&
    (/int$/.test(wanted.name) ? kind === 'integer' : FAMILIES.decimal?.includes(wanted.name))
  )
    return true;
  return wanted.name === found.name || (FAMILIES[kind]?.includes(wanted.name) ?? false);
}

function partsOf(type: string): { name: string; size?: string } {
  const name = type
    .toLowerCase()
    .replace(/\([^)]*\)/, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  const size = /\(([^)]*)\)/.exec(type)?.[1]?.replace(/\s/g, '').replace(/,0$/, '').toLowerCase();
  return { name: SYNONYMS.get(name) ?? name, size };
}
