import { payloadColumns } from './payload.js';
import { findColumn, type Landed, needColumn, type Preset, selectWith, timeSql } from './preset.js';

const TIMES = ['source_timestamp', 'read_timestamp'] as const;
const WRITES = "'INSERT', 'UPDATE', 'UPDATE-INSERT'";
const DELETES = "'DELETE', 'UPDATE-DELETE'";
const MOST_SORT_KEYS = 6;

/** Google Cloud Datastream writes one event for each change, at least once and in no order. */
export const datastream: Preset = {
  name: 'datastream',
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
  // The payload is left out, since a sample of it would show values that `hide_values` hides by column.
  loaded: (table) =>
    selectWith(
      table,
      {
        ...Object.fromEntries(TIMES.map((name) => [name, timeSql(table, name)])),
        change_type: metadata(table, 'change_type'),
        is_deleted: metadata(table, 'is_deleted'),
      },
      ['payload', 'source_metadata', 'sort_keys'],
    ),
  async current(table) {
    const { functions, quote } = table.dialect;
    const payload = quote(needColumn(table, 'payload').name);
    const { columns, keyFields } = await payloadColumns(table, payload);
    const keys = keyFields.map((field) => functions.jsonText(payload, field));
    const byType = `case when ${metadata(table, 'change_type')} in (${DELETES}) then 'true' else 'false' end`;
    return [
      `select ${columns.map(({ name, read }) => `${read('dq_payload')} as ${quote(name)}`).join(',\n  ')}`,
      'from (',
      `select ${payload} as dq_payload,`,
      `  coalesce(${metadata(table, 'is_deleted')}, ${byType}) as dq_deleted,`,
      // Events without a key are not versions of one row, so each stays for the checks to see.
      `  case when ${keys.map((key) => `${key} is null`).join(' or ')} then 1`,
      `    else row_number() over (partition by ${keys.join(', ')} order by ${latestFirst(table).join(',\n    ')}) end as dq_place`,
      `from ${table.from}`,
      ') dq_events',
      "where dq_place = 1 and dq_deleted <> 'true'",
    ].join('\n');
  },
};

function metadata(table: Landed, field: string): string {
  const { functions, quote } = table.dialect;
  return functions.jsonText(quote(needColumn(table, 'source_metadata').name), field);
}

function latestFirst(table: Landed): string[] {
  const { functions, quote, nullsLast } = table.dialect;
  const newest = (name: string): string => {
    const time = timeSql(table, name);
    return `case when ${time} is null then 1 else 0 end, ${time} desc`;
  };
  const sortKeys = findColumn(table, 'sort_keys');
  const positions = Array.from({ length: sortKeys ? MOST_SORT_KEYS : 0 }, (_, at) => {
    const item = functions.jsonText(quote(sortKeys?.name ?? ''), at);
    // The longer comes later, which orders whole numbers, log positions and numbered log files alike.
    return `coalesce(${functions.length(item)}, 0) desc, ${item} desc`;
  });
  // The two halves of an update can share a position, and the row is then there.
  const halves = `case when ${metadata(table, 'change_type')} = 'UPDATE-DELETE' then 1 else 0 end`;
  return [
    newest('source_timestamp'),
    ...positions,
    halves,
    newest('read_timestamp'),
    nullsLast(quote(needColumn(table, 'uuid').name)),
  ];
}
