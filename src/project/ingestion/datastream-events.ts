/** The loader preset for the change events that Google Cloud Datastream writes to Cloud Storage. */
import { DqError } from '../../support/index.js';
import type { Preset, RawLoadedTable } from '../model/index.js';
import { DELETES, latestChanges, newestFirst, WRITES } from './datastream-changes.js';
import { METADATA_COLUMN } from './datastream-tables.js';
import { findPayloadColumns } from './payload.js';
import { findColumn, readLoaderTime, requireColumn, selectWith } from './preset-helpers.js';

const TIMES = { start: 'source_timestamp', end: 'read_timestamp' };

/** There is one event for each change, delivered at least once and in no particular order. */
export const datastream: Preset = {
  name: 'datastream',
  mode: 'events',
  needsKey: true,
  keepsColumns: false,
  times: TIMES,
  checks: () => ({
    repeats: {
      type: 'unique',
      description: 'Datastream may deliver an event more than once. The current state counts it once.',
      arguments: { column_name: 'uuid' },
      config: { severity: 'warn' },
    },
    change_type: {
      type: 'expression_is_true',
      description: 'Each event has a known change type, which agrees with is_deleted.',
      arguments: {
        expression: `coalesce(is_deleted = case when change_type in (${WRITES}) then 'false' when change_type in (${DELETES}) then 'true' end, false)`,
      },
    },
  }),
  async loaded(table) {
    requireEvents(table);
    const computed = {
      [TIMES.start]: await readUtcTime(table, TIMES.start),
      [TIMES.end]: await readUtcTime(table, TIMES.end),
      change_type: metadataField(table, 'change_type'),
      is_deleted: metadataField(table, 'is_deleted'),
    };
    // The payload is left out, since a sample of it would show values that `hide_values` hides by column.
    return selectWith(table, computed, ['payload', 'source_metadata', 'sort_keys']);
  },
  async current(table) {
    requireEvents(table);
    const { functions, quote, nullsLast } = table.dialect;
    const payload = quote(requireColumn(table, 'payload').name);
    const sortKeys = findColumn(table, 'sort_keys');
    const { columns, keyFields } = await findPayloadColumns(table, payload);
    const latest = await latestChanges(table, [`${payload} as dq_payload`], {
      keys: keyFields.map((field) => functions.exactKey(functions.jsonText(payload, field))),
      changeType: metadataField(table, 'change_type'),
      isDeleted: metadataField(table, 'is_deleted'),
      sourceTime: await readUtcTime(table, TIMES.start),
      sortKeys: sortKeys && quote(sortKeys.name),
      tieBreakers: [
        newestFirst(await readUtcTime(table, TIMES.end)),
        nullsLast(quote(requireColumn(table, 'uuid').name)),
      ],
    });
    return `select ${columns.map(({ name, read }) => `${read('dq_payload')} as ${quote(name)}`).join(',\n  ')}\nfrom ${latest}`;
  },
};

/** Throws if the table was written in one of Datastream's BigQuery modes, which have other presets. */
function requireEvents(table: RawLoadedTable): void {
  if (findColumn(table, 'payload') || !findColumn(table, METADATA_COLUMN)) return;
  throw new DqError(`${table.label} has a ${METADATA_COLUMN} column, so it holds rows and not events.`, {
    code: 'cannot_judge',
    location: table.location,
    hint: 'Give its loader the stream\'s write mode: "mode: merge" or "mode: append_only".',
  });
}

function readUtcTime(table: RawLoadedTable, name: string): Promise<string> {
  return readLoaderTime(table, name, { isUtc: true });
}

/** SQL for the text of one field of the event's `source_metadata`. */
function metadataField(table: RawLoadedTable, field: string): string {
  const { functions, quote } = table.dialect;
  return functions.jsonText(quote(requireColumn(table, 'source_metadata').name), field);
}
