import { findColumn, type Preset, type PresetCheck, selectWith, timeSql } from './preset.js';

const TIMES = ['__hevo_ingested_at', '__hevo_loaded_at'] as const;

/** Hevo keeps one row for each key, stamps it twice, and flags it when the origin deletes it. */
export const hevo: Preset = {
  name: 'hevo',
  needsKey: false,
  keepsColumns: true,
  times: TIMES,
  freshness: { warnAfterSeconds: 86_400, errorAfterSeconds: 2 * 86_400 },
  checks: (key): Record<string, PresetCheck> =>
    key.length === 0
      ? {}
      : {
          unique_key: {
            type: 'unique_combination_of_columns',
            description: 'Hevo keeps one row for each key, and the warehouse does not enforce it.',
            arguments: { combination_of_columns: [...key] },
          },
        },
  loaded: (table) => selectWith(table, Object.fromEntries(TIMES.map((name) => [name, timeSql(table, name)]))),
  async current(table) {
    // Only pipelines that can see deletions add this column.
    const flag = findColumn(table, '__hevo__marked_deleted');
    if (!flag) return undefined;
    const { quote, toText } = table.dialect;
    const name = quote(flag.name);
    const isLive = flag.kind === 'boolean' ? `not ${name}` : `lower(${toText(name)}) not in ('true', 't', '1')`;
    return `select * from ${table.from} where ${name} is null or ${isLive}`;
  },
};
