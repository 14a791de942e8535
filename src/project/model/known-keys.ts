/**
 * The keys that each kind of mapping in a spec may have. Spec validation and the JSON Schema both come from these
 * lists.
 */
import { TEST_LISTS } from './config.js';

/** The keys that dbt treats as config when they appear among a test's arguments. */
export const DBT_TEST_CONFIG = [
  ...['severity', 'tags', 'enabled', 'where', 'limit', 'warn_if', 'error_if', 'fail_calc', 'meta'],
  ...['store_failures', 'store_failures_as', 'database', 'schema', 'alias'],
];
/** dq's own settings for a check. Checks inherit them from their table. */
export const DQ_CHECK_KEYS = ['warehouse', 'strict', 'waiver', 'hide_values'];
/** Arguments that dq adds to dbt's tests. They may go in the config, where dbt ignores them. */
export const DQ_ARGUMENTS = ['group_by_columns', 'compare_where'];
/** dq's own settings for a table. */
export const DQ_TABLE_KEYS = [...DQ_CHECK_KEYS, 'file', 'sql'];
/** dq's own settings for a column. */
export const DQ_COLUMN_KEYS = ['hide_values'];
const FRESHNESS_AND_LOADER_KEYS = ['freshness', 'loaded_at_field', 'loaded_at_query', 'loader'];
/** The names of the setting that lists the columns which identify a row, in a table that has a `loader`. */
export const KEY_NAMES = ['key', 'primary_key', 'unique_key'];
/** The settings that say how a table is loaded. */
export const INGESTION_KEYS = [...FRESHNESS_AND_LOADER_KEYS, ...KEY_NAMES];
/** The settings that say where a table is stored. */
export const PLACEMENT_KEYS = ['database', 'schema', 'identifier', 'alias', 'quoting'];

const COMMON_KEYS = ['name', 'config', 'meta', 'tags'];
const TABLE_KEYS = [...COMMON_KEYS, 'columns', 'quote_columns', ...TEST_LISTS];

export const FILE_KEYS: KeySet = {
  what: 'a spec file',
  used: ['models', 'sources', 'seeds', 'snapshots', 'check_types', 'unit_tests', 'exposures', ...TEST_LISTS],
  unused: ['version'],
};
/** Sections of a dbt properties file that never hold data tests, even if they have a `tests` key. */
export const OTHER_SECTIONS = [
  'analyses',
  'macros',
  'metrics',
  'semantic_models',
  'saved_queries',
  'groups',
  'functions',
];

export const MODEL_KEYS: KeySet = {
  what: 'a model',
  used: [...TABLE_KEYS, ...DQ_TABLE_KEYS, ...PLACEMENT_KEYS, 'enabled', 'versions', 'latest_version', 'relation'],
  unused: [
    'description',
    'docs',
    'access',
    'group',
    'constraints',
    'deprecation_date',
    'time_spine',
    ...INGESTION_KEYS,
  ],
};

export const VERSION_KEYS: KeySet = {
  what: "a model's version",
  used: ['v', 'defined_in', 'config', 'columns', ...TEST_LISTS],
  unused: ['description', 'docs', 'access', 'constraints', 'deprecation_date'],
};

export const SOURCE_KEYS: KeySet = {
  what: 'a source',
  used: [
    ...COMMON_KEYS,
    ...DQ_CHECK_KEYS,
    'file',
    'tables',
    'database',
    'schema',
    'quoting',
    'enabled',
    'overrides',
    ...FRESHNESS_AND_LOADER_KEYS,
  ],
  unused: ['description', 'docs', ...KEY_NAMES],
};

export const SOURCE_TABLE_KEYS: KeySet = {
  what: "a source's table",
  used: [...TABLE_KEYS, ...DQ_TABLE_KEYS, ...PLACEMENT_KEYS, 'enabled', ...FRESHNESS_AND_LOADER_KEYS],
  unused: ['description', 'docs', 'external', 'constraints', ...KEY_NAMES],
};

export const COLUMN_KEYS: KeySet = {
  what: 'a column',
  used: [...COMMON_KEYS, ...DQ_COLUMN_KEYS, 'quote', ...TEST_LISTS],
  unused: ['description', 'docs', 'data_type', 'constraints', 'granularity', 'policy_tags', 'dimension', 'entity'],
};

export const TABLE_CONFIG_KEYS: KeySet = {
  what: "a table's config",
  used: [
    ...DQ_TABLE_KEYS,
    ...PLACEMENT_KEYS,
    'enabled',
    'tags',
    'meta',
    'materialized',
    'external_location',
    'elementary',
    'freshness',
  ],
  unused: [
    ...INGESTION_KEYS.filter((key) => key !== 'freshness'),
    ...['docs', 'group', 'access', 'contract', 'grants', 'persist_docs', 'event_time', 'formatter'],
    ...['column_types', 'quote_columns', 'target_schema', 'target_database', 'indexes', 'file_format'],
  ],
};

export const COLUMN_CONFIG_KEYS: KeySet = {
  what: "a column's config",
  used: [...DQ_COLUMN_KEYS, 'tags', 'meta'],
  unused: [],
};

export const TEST_CONFIG_KEYS: KeySet = {
  what: "a check's config",
  used: [...DBT_TEST_CONFIG, ...DQ_CHECK_KEYS, ...DQ_ARGUMENTS, 'snowflake_warehouse', 'query_tag'],
  unused: ['description', 'group', 'sql_header', 'materialized', 'static_analysis'],
};

export const SINGULAR_TEST_KEYS: KeySet = {
  what: "a singular test's properties",
  used: [...COMMON_KEYS, ...DQ_CHECK_KEYS, 'description'],
  unused: ['docs'],
};

/** The keys that one kind of mapping may have. */
export interface KeySet {
  /** Names the mapping in messages: "a column". */
  readonly what: string;
  /** The keys that dq reads. A typo of one is reported in every project. */
  readonly used: readonly string[];
  /** Other keys that are accepted. A key that resembles one of these may belong to another tool, and so be no typo. */
  readonly unused: readonly string[];
}
