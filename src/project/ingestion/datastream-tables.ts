/**
 * The loader presets for Datastream's two BigQuery write modes, merge and append-only. Their tables have the origin's
 * columns and one metadata column.
 */
import { DqError, suggestOrList } from '../../support/index.js';
import type { Preset, RawLoadedTable } from '../model/index.js';
import { DELETES, latestChanges, WRITES } from './datastream-changes.js';
import { requireColumn, selectWith, uniqueKeyCheck } from './preset-helpers.js';

export const METADATA_COLUMN = 'datastream_metadata';

/** These tables do not say when a change was read, so they have no lag. */
const TIMES = { end: 'datastream_source_timestamp' };

/** Merge mode: the table holds the origin's current rows. */
export const datastreamMerge: Preset = {
  name: 'datastream',
  mode: 'merge',
  needsKey: false,
  keepsColumns: true,
  times: TIMES,
  checks: (key) => uniqueKeyCheck(key, 'In merge mode Datastream keeps one row for each key.'),
  loaded: async (table) => selectWith(table, { [TIMES.end]: sourceTime(table) }),
  async current(table) {
    // The stored rows are the current ones. Only append-only tables have these fields, so any value means a wrong mode.
    const [changes] = await table.measure([
      `count(coalesce(${metadataField(table, 'change_type')}, ${metadataField(table, 'is_deleted')}))`,
    ]);
    if (changes === 0) return undefined;
    throw new DqError(`${table.label} holds a row for each change, so it was not merged.`, {
      code: 'cannot_judge',
      location: table.location,
      hint: 'Give its loader "mode: append_only". Datastream also appends where the origin has no primary key.',
    });
  },
};

/** Append-only mode: the table holds a row for each change. */
export const datastreamAppendOnly: Preset = {
  name: 'datastream',
  mode: 'append_only',
  needsKey: true,
  keepsColumns: true,
  times: TIMES,
  checks: () => ({
    change_type: {
      type: 'expression_is_true',
      description: 'Each change has a known type, or else says whether it deleted its row.',
      arguments: {
        expression: `coalesce(datastream_change_type in (${WRITES}, ${DELETES}), datastream_is_deleted in ('true', 'false'), false)`,
      },
    },
  }),
  loaded: async (table) =>
    selectWith(table, {
      [TIMES.end]: sourceTime(table),
      datastream_change_type: metadataField(table, 'change_type'),
      datastream_is_deleted: metadataField(table, 'is_deleted'),
    }),
  async current(table) {
    const { quote, nullsLast } = table.dialect;
    const columns = table.columns.map(({ name }) => quote(name));
    const latest = await latestChanges(table, columns, {
      keys: table.key.map((name) => exactKeyOf(table, name)),
      changeType: metadataField(table, 'change_type'),
      isDeleted: metadataField(table, 'is_deleted'),
      sourceTime: sourceMilliseconds(table),
      sortKeys: `nullif(${metadataField(table, 'sort_keys', 'jsonValue')}, 'null')`,
      sequenceNumber: metadataField(table, 'change_sequence_number'),
      tieBreakers: [nullsLast(metadataField(table, 'uuid'))],
    });
    return `select ${columns.join(', ')}\nfrom ${latest}`;
  },
};

/**
 * SQL for one field of the metadata column. BigQuery ignores the letter case of a field's name, so a copy of its table
 * may have it in lower or in upper case.
 */
function metadataField(table: RawLoadedTable, field: string, as: 'jsonText' | 'jsonValue' = 'jsonText'): string {
  const { functions, quote } = table.dialect;
  const column = quote(requireColumn(table, METADATA_COLUMN).name);
  return `coalesce(${functions[as](column, field)}, ${functions[as](column, field.toUpperCase())})`;
}

/** The field is a whole number of milliseconds since 1970. */
function sourceMilliseconds(table: RawLoadedTable): string {
  const { cast, types } = table.dialect.functions;
  return cast(metadataField(table, 'source_timestamp'), types.bigint);
}

function sourceTime(table: RawLoadedTable): string {
  return table.dialect.functions.time.fromEpoch(`${sourceMilliseconds(table)} * 1000`);
}

function exactKeyOf({ columns, dialect, label, location }: RawLoadedTable, key: string): string {
  const column =
    columns.find(({ name }) => name === key) ?? columns.find(({ name }) => name.toLowerCase() === key.toLowerCase());
  if (!column) {
    const names = columns.map(({ name }) => name);
    throw new DqError(`${label} has no column "${key}" for its key.`, {
      code: 'unknown_column',
      location,
      hint: suggestOrList(key, names),
    });
  }
  const sql = dialect.quote(column.name);
  return column.kind === 'text' ? dialect.functions.exactKey(sql) : sql;
}
