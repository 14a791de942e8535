/** The JSON Schema of the `freshness` and `loader` settings. */
import { KEY_NAMES } from '../project/index.js';
import { SETTINGS } from './checks.js';
import { closed, definition, described, MAPPING, NUMBER, orTemplate, type Schema, TEXT, TEXTS } from './json-schema.js';

const NULL: Schema = { type: 'null' };
const OFF: Schema = { enum: [null, false] };
const orNull = (schema: Schema): Schema => orTemplate(schema, NULL);

const BOUND = orNull(
  closed({ count: orNull(NUMBER), period: orNull({ enum: ['minute', 'hour', 'day'] }) }, ['count', 'period']),
);

const KEYS = Object.fromEntries(
  KEY_NAMES.map((name) => [name, described(orNull(TEXTS), "For a loader's preset: the columns that tell rows apart.")]),
);

const PRESET: Schema = { type: 'string', examples: ['hevo', 'datastream'] };

const MODE = described(
  orTemplate({ enum: ['events', 'merge', 'append_only'] }),
  'For Datastream: events as in Cloud Storage, or the write mode of a table from BigQuery.',
);

const LAG = closed({
  ...SETTINGS,
  interval: described(NUMBER, 'How many of "datepart" the lag may be. 60 minutes by default.'),
  datepart: orTemplate({ enum: ['second', 'minute', 'hour', 'day'] }),
  percentile: described(NUMBER, 'The percentage of rows that must be within it.'),
  group_by_columns: TEXTS,
});

/** The settings with which a source, a table or a model says how it is loaded. */
export const INGESTION_SETTINGS: Record<string, Schema> = {
  ...KEYS,
  freshness: definition('freshness'),
  loader: definition('loader'),
  loaded_at_field: described(orNull(TEXT), 'A timestamp or date column, or SQL that gives one.'),
  loaded_at_query: described(orNull(TEXT), 'In place of "loaded_at_field", a query for one timestamp.'),
};

export const INGESTION_DEFINITIONS: Record<string, Schema> = {
  freshness: described(
    orNull(
      closed({
        warn_after: described(BOUND, 'Older than this warns.'),
        error_after: described(BOUND, 'Older than this fails.'),
        filter: described(orNull(TEXT), 'SQL that limits the rows.'),
        group_by_columns: described(orNull(TEXTS), 'Holds each group to the bounds.'),
        build_after: MAPPING,
      }),
    ),
    'How old the newest row may be. null switches it off.',
  ),
  loader: described(
    { anyOf: [PRESET, OFF, closed({ ...KEYS, name: PRESET, mode: MODE, lag: orTemplate(LAG, OFF) })] },
    'A preset of checks for a table that Hevo or Datastream writes.',
  ),
};
