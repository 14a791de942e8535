/**
 * Picks and loads the engine for a warehouse's `type` or `url`, and validates the settings that all engines share.
 */
import { DqError, didYouMean, type Problems, suggestOrList } from '../support/index.js';
import type { Engine, WarehouseConfig } from '../warehouse/index.js';
import { DEFAULT_CONNECT_SECONDS, UTC_OFFSET, WarehouseError } from '../warehouse/index.js';
import { Fields, fromJson, isNull, type YamlEntry, type YamlNode } from '../yaml/index.js';
import { dialectNames, ENGINES, type ListedEngine } from './engine-list.js';

const DEFAULTS = { threads: 4, connectSeconds: DEFAULT_CONNECT_SECONDS, retries: 3 };

interface ConfigureOptions {
  /** The folder that relative paths are resolved against. */
  readonly baseDir: string;
  readonly problems: Problems;
  /** Overrides the warehouse's own `threads`. */
  readonly threads?: number;
  /** Overrides the warehouse's own default schema. */
  readonly schema?: string;
  /** For dbt's profiles, which hold keys that only dbt reads. */
  readonly isDbtProfile?: boolean;
  /** Defaults to the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

/** The engine that a warehouse's settings select, and those settings as they were written. */
interface ChosenEngine {
  readonly listed: ListedEngine;
  readonly written: Fields;
}

/**
 * Validates one warehouse's settings. Returns undefined if they are unusable, after adding the reason to `problems`.
 */
export async function configureWarehouse(
  name: string,
  node: YamlNode,
  options: ConfigureOptions,
): Promise<WarehouseConfig | undefined> {
  try {
    const chosen = chooseEngine(name, node, options.problems);
    return configureEngine(name, await chosen.listed.load(), chosen, options);
  } catch (error) {
    options.problems.absorb(error, node.location);
    return undefined;
  }
}

/** The part of `configureWarehouse` that follows the loading of the engine. It throws if the settings are unusable. */
export function configureEngine(
  name: string,
  engine: Engine,
  { listed, written }: ChosenEngine,
  options: ConfigureOptions,
): WarehouseConfig {
  const { baseDir, problems, env } = options;
  const type = written.text('type') ?? listed.types[0];
  const fields = withSchema(withUrlFields(written, engine), options.schema);
  const isSchemaRedirected = options.schema === undefined ? undefined : true;
  const ownThreads = fields.count('threads');
  // To dbt, `threads: 0` leaves the choice to the tool.
  const threads = options.threads || ownThreads || DEFAULTS.threads;
  const connectSeconds = fields.number('connect_timeout');
  if (connectSeconds !== undefined && connectSeconds < 0) {
    problems.add('"connect_timeout" must be 0 or more seconds.', fields.locationOf('connect_timeout'));
  }
  const settings = engine.configure(fields, {
    baseDir,
    threads,
    isDbtProfile: options.isDbtProfile,
    isSchemaRedirected,
    timezone: readTimezone(fields),
    env,
  });
  const retryKeys: [string, ...string[]] = settings.signIn ? ['retries'] : ['retries', 'connect_retries'];
  // dbt-duckdb's `retries` is a mapping, with another meaning.
  const retries = fields.node('retries')?.kind === 'map' ? undefined : fields.count(...retryKeys);
  if (!options.isDbtProfile) fields.rejectUnknown('type', 'url');
  return {
    ...settings,

    name,
    type,
    dialect: engine.dialect,
    threads,
    isSchemaRedirected,
    connectTimeoutSeconds: settings.signIn?.timeoutSeconds ?? connectSeconds ?? DEFAULTS.connectSeconds,
    retries: retries ?? Math.max(DEFAULTS.retries, settings.signIn?.retries ?? 0),
  };
}

/** A warehouse that has a dialect but cannot connect, for `--dialect`. */
export async function offlineWarehouse(name: string, dialectName: string): Promise<WarehouseConfig> {
  const engine = engineOfType(dialectName);
  if (!engine) {
    throw new DqError(`Unknown dialect "${dialectName}".`, {
      code: 'invalid_option',
      hint: suggestOrList(dialectName, dialectNames),
    });
  }
  return {
    name,
    type: engine.types[0],
    dialect: (await engine.load()).dialect,
    address: 'no connection',
    // Templates treat these as text, as in `target.schema + '_raw'`.
    target: { database: '', schema: '' },
    threads: 1,
    connectTimeoutSeconds: DEFAULTS.connectSeconds,
    retries: 0,
    loadDriver: () =>
      Promise.reject(
        new WarehouseError('connection', `This needs a connection, and only the dialect ${dialectName} is given.`, {
          hint: 'Leave out --dialect, and name a warehouse with --target or --url.',
        }),
      ),
  };
}

function engineOfType(type: string): ListedEngine | undefined {
  return ENGINES.find((engine) => engine.types.includes(type.toLowerCase()));
}

/** Picks the engine by `type` or `url`. Throws if they name none, or disagree. */
export function chooseEngine(name: string, node: YamlNode, problems: Problems): ChosenEngine {
  const written = new Fields(node, `the warehouse "${name}"`, problems);
  const type = written.text('type');
  const url = written.text('url')?.trim();
  const engineByType = type === undefined ? undefined : engineOfType(type);
  if (type !== undefined && !engineByType) {
    throw new DqError(`dq cannot check a warehouse of type "${type}".`, {
      code: 'unsupported',
      location: written.locationOf('type'),
      hint: didYouMean(type, dialectNames) ?? `It can check ${dialectNames.join(', ')}.`,
    });
  }
  if (url === undefined) {
    if (engineByType) return { listed: engineByType, written };
    throw new DqError(`"type" or "url" is missing from ${written.what}.`, {
      code: 'invalid_setting',
      hint: `The types are ${dialectNames.join(', ')}.`,
    });
  }

  const location = written.locationOf('url');
  // SQLAlchemy's URLs name a Python driver after a plus sign.
  const scheme = /^([a-z]+)(\+\w+)?:/i.exec(url)?.[1]?.toLowerCase() ?? '';
  const engine = ENGINES.find((candidate) => candidate.urlSchemes.includes(scheme));
  if (!engine) {
    const schemes = ENGINES.flatMap((candidate) => candidate.urlSchemes.map((known) => `${known}://`));
    throw new DqError(`The URL of ${written.what} is not of a kind that dq knows.`, {
      code: 'invalid_setting',
      location,
      hint: `Start it with one of ${schemes.join(', ')}`,
    });
  }
  if (engineByType && engineByType !== engine) {
    throw new DqError(`The type of ${written.what} is ${type}, but its URL is for ${engine.types[0]}.`, {
      code: 'invalid_setting',
      location,
    });
  }
  return { listed: engine, written };
}

/** Merges the fields of the URL with those written beside it, which win. */
function withUrlFields(written: Fields, engine: Engine): Fields {
  const url = written.text('url')?.trim();
  if (url === undefined) return written;
  const location = written.locationOf('url');
  // A "?" or "&" in a password turns the rest of it into parameters.
  const mayBeSecret = /\?.*(@|pass|pwd|secret|token)/is.test(url);
  const entries = new Map<string, YamlEntry>(
    Object.entries(engine.parseUrl(url)).map(([key, value]) => [
      key,
      { location, value: fromJson(value, location), mayBeSecret },
    ]),
  );
  for (const [key, entry] of written.entries) if (!isNull(entry.value)) entries.set(key, entry);
  const merged: YamlNode = { kind: 'map', entries, location: written.location };
  return new Fields(merged, written.what, written.problems);
}

function withSchema(fields: Fields, schema: string | undefined): Fields {
  if (schema === undefined) return fields;
  const location = { file: '--schema' };
  const entries = new Map([...fields.entries, ['schema', { location, value: fromJson(schema, location) }]]);
  return new Fields({ kind: 'map', entries, location: fields.location }, fields.what, fields.problems);
}

function readTimezone(fields: Fields): string {
  const timezone = fields.text('timezone') ?? 'UTC';
  if (timezone === 'UTC' || UTC_OFFSET.test(timezone)) return timezone;
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions();
    return timeZone === 'UTC' ? timeZone : timezone;
  } catch {
    fields.problems.add(
      `"${timezone}" is not a time zone.`,
      fields.locationOf('timezone'),
      'Give a name such as Europe/Berlin, or an offset such as "+02:00".',
    );
    return 'UTC';
  }
}
