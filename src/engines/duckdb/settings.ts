/**
 * Reads and validates the settings of a DuckDB warehouse: its database files, DuckDB's own options, and its data files.
 */
import { parse } from 'node:path';
import { FileRegistry, isRemote, resolveDataPath } from '../../data-files/index.js';
import type { Location } from '../../support/index.js';
import { registerSecret, suggestOrList } from '../../support/index.js';
import type { SettingsContext } from '../../warehouse/index.js';
import { offsetToZoneName, UTC_OFFSET } from '../../warehouse/index.js';
import type { YamlNode } from '../../yaml/index.js';
import { Fields } from '../../yaml/index.js';

export const IN_MEMORY = ':memory:';

export interface DatabaseFile {
  readonly name: string;
  readonly path: string;
  /** Stays read-only even in a run that may write. */
  readonly readOnly: boolean;
  readonly location: Location;
}

export interface DuckdbSettings extends Pick<SettingsContext, 'baseDir' | 'timezone'> {
  readonly main: DatabaseFile;
  readonly attached: readonly DatabaseFile[];
  readonly database: string;
  readonly schema: string;
  /** DuckDB's own settings, by lower-case name. */
  readonly options: ReadonlyMap<string, string>;
  /** Files and folders that SQL may read, besides the data files that are tables. */
  readonly allowedPaths: readonly string[];
  readonly allowedDirectories: readonly string[];
  readonly files: FileRegistry;
}

/**
 * dbt-duckdb's fields for building models or reaching remote storage, which dq accepts and ignores. A table that needs
 * them fails when it is read.
 */
const IGNORED_FIELDS = [
  'extensions',
  'secrets',
  'use_credential_provider',
  'filesystems',
  'plugins',
  'module_paths',
  'disable_transactions',
  'keep_open',
  'retries',
  'is_ducklake',
];

/** Settings that keep a run from reaching beyond its own files. A user's values for them are ignored. */
const LOCKED_SETTINGS =
  /^(enable_external_access|lock_configuration|allowed_configs|access_mode|allow_\w+_extensions|auto(install|load)_\w+)$/;
/** Settings of extensions for remote storage, which dq does not load. */
const REMOTE_STORAGE_SETTINGS = /^(s3|azure|http|motherduck)_/;

export function readDuckdbSettings(fields: Fields, context: SettingsContext): DuckdbSettings {
  const main = readDatabaseFile(fields, fields.text('path') ?? IN_MEMORY, context.baseDir);
  const attached = fields.list('attach').flatMap((node) => readAttachment(node, fields, context.baseDir));
  const database = fields.text('database') ?? main.name;
  const names = [main, ...attached].map(({ name }) => name);
  if (!names.some((name) => name.toLowerCase() === database.toLowerCase())) {
    fields.problems.add(
      '"database" must be the name of the file under "path", or of an attached one.',
      fields.locationOf('database'),
      suggestOrList(database, names),
    );
  }
  if (fields.node('remote')) {
    fields.problems.add(
      'dq cannot reach a "remote" DuckDB server.',
      fields.locationOf('remote'),
      'Use a local file.',
      'unsupported',
    );
  }
  for (const name of IGNORED_FIELDS) fields.node(name);

  const optionMappings = [fields.fields('config_options'), fields.fields('settings')].filter(
    (mapping) => mapping !== undefined,
  );
  const paths = (name: string): string[] => optionMappings.flatMap((mapping) => mapping.texts(name) ?? []);
  const absolute = (path: string): string[] => (isRemote(path) ? [] : [resolveDataPath(path, context.baseDir)]);
  return {
    baseDir: context.baseDir,
    timezone: UTC_OFFSET.test(context.timezone)
      ? offsetToZoneName(context.timezone, 'DuckDB', fields)
      : context.timezone,
    main,
    attached,
    database,
    schema: fields.text('schema') ?? 'main',
    options: new Map(optionMappings.flatMap(readOptions)),
    allowedPaths: paths('allowed_paths').flatMap(absolute),
    allowedDirectories: [...paths('allowed_directories'), ...(fields.texts('external_root') ?? [])].flatMap(absolute),
    files: new FileRegistry(fields.node('files'), context.baseDir, fields.problems),
  };
}

/** The settings to pass to DuckDB. The allowed paths are left out, since they are read separately and set last. */
function readOptions(mapping: Fields): [string, string][] {
  return [...mapping.entries.keys()].flatMap((key): [string, string][] => {
    const name = key.toLowerCase();
    if (LOCKED_SETTINGS.test(name) || name === 'allowed_paths' || name === 'allowed_directories') return [];
    const value = mapping.text(key);
    if (value !== undefined && /secret|password|token|_key|connection_string/.test(name)) registerSecret(value);
    return value === undefined || REMOTE_STORAGE_SETTINGS.test(name) ? [] : [[name, value]];
  });
}

function readAttachment(node: YamlNode, parent: Fields, baseDir: string): DatabaseFile[] {
  const fields = new Fields(node, 'an attached database', parent.problems);
  const path = fields.requiredText('path');
  const options = fields.fields('options');
  const type = fields.text('type') ?? options?.text('type') ?? 'duckdb';
  const alias = fields.text('alias');
  const readOnly = fields.boolean('read_only') ?? options?.boolean('read_only') ?? false;
  fields.rejectUnknown('secret', 'is_ducklake');
  if (type.toLowerCase() !== 'duckdb') {
    fields.problems.add(
      'dq attaches only DuckDB files, because it loads no extensions.',
      fields.locationOf('type'),
      'Make that database a warehouse of its own.',
      'unsupported',
    );
    return [];
  }
  options?.rejectUnknown('type', 'read_only');
  if (path === undefined) return [];
  const file = readDatabaseFile(fields, path, baseDir);
  return [{ ...file, name: alias ?? file.name, readOnly }];
}

function readDatabaseFile(fields: Fields, path: string, baseDir: string): DatabaseFile {
  const location = fields.locationOf('path');
  const memory = { name: 'memory', path: IN_MEMORY, readOnly: false, location };
  if (path === '' || path.startsWith(IN_MEMORY)) return memory;
  if (isRemote(path)) {
    fields.problems.add(
      '"path" must be a local DuckDB file: dq loads no extension for MotherDuck, DuckLake or remote storage.',
      location,
      'Copy the database to this machine first.',
      'unsupported',
    );
    return memory;
  }
  return { name: parse(path).name, path: resolveDataPath(path, baseDir), readOnly: false, location };
}
