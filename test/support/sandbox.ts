import { randomBytes } from 'node:crypto';
import { dialectNames, ENGINES } from '../../src/engines/engine-list.js';
import { chooseEngine, configureEngine } from '../../src/engines/registry.js';
import { Problems } from '../../src/support/errors.js';
import type { Dialect } from '../../src/warehouse/dialect.js';
import type { WarehouseConfig } from '../../src/warehouse/engine.js';
import { openWarehouse } from '../../src/warehouse/open-warehouse.js';
import type { Warehouse, WarehouseOptions } from '../../src/warehouse/warehouse.js';
import { fromJson, type JsonValue } from '../../src/yaml/nodes.js';

/** Loaded beforehand, so that tests can configure a warehouse without waiting. */
const loadedEngines = await Promise.all(ENGINES.map((listed) => listed.load()));

export type ProfileFields = Record<string, JsonValue>;

export interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

/** Keeps every query that holds `condition` running, and watches those queries on the server. */
export interface SlowCondition {
  /** SQL that is false, in the end. */
  readonly condition: string;
  /** Queries that start from now on finish at once. So do running ones, where a client can come back for the result. */
  letGo(): Promise<void>;
  running(): Promise<number>;
}

/** What the tests of faults need of an engine that is reached over a network. */
export interface NetworkAccess {
  readonly server: HostAndPort;
  /** The profile fields that lead to another address, where they are not `host` and `port`. */
  fieldsAt?(address: HostAndPort): ProfileFields;
  /** Call it once for a sandbox. */
  slowCondition(): Promise<SlowCondition>;
}

/** A fresh, empty schema that belongs to one test or suite. */
export interface Sandbox {
  /** The name of its `TestEngine`. */
  readonly engine: string;
  readonly schema: string;
  /** An output of a dbt profile. */
  readonly fields: ProfileFields;
  readonly url?: string;
  /** Absent where there is no server on loopback. */
  readonly network?: NetworkAccess;
  /** Runs statements that may write, in UTC, with the schema as the default. */
  run(sql: string): Promise<void>;
  /** As dq would open it: name the schema in queries. */
  open(options?: WarehouseOptions): Warehouse;
  /** Also closes what `open` gave out. */
  drop(): Promise<void>;
}

export interface TestEngine {
  readonly name: string;
  createSandbox(): Promise<Sandbox>;
}

export function freshName(prefix = 'dq'): string {
  return `${prefix}_${randomBytes(6).toString('hex')}`;
}

/** Throws the problems of `fields`, if they have any. */
export function configOf(fields: ProfileFields, env: NodeJS.ProcessEnv = {}): WarehouseConfig {
  const problems = new Problems();
  const node = fromJson(fields, { file: 'profiles.yml' });
  const name = String(fields.type ?? 'default');
  let config: WarehouseConfig | undefined;
  try {
    const chosen = chooseEngine(name, node, problems);
    const engine = loadedEngines[ENGINES.indexOf(chosen.listed)];
    config = configureEngine(name, engine, chosen, { baseDir: process.cwd(), problems, env });
  } catch (error) {
    problems.absorb(error, node.location);
  }
  problems.throwIfAny();
  if (!config) throw new Error('No warehouse was configured, and no problem says why.');
  return config;
}

export function dialectOf(engine: string): Dialect {
  return loadedEngines[dialectNames.indexOf(engine)].dialect;
}

export function openFields(fields: ProfileFields, options: WarehouseOptions = {}): Warehouse {
  return openWarehouse(configOf(fields), options);
}

/** Opens a sandbox's warehouses, with some fields changed if need be, and closes them all. */
export function openerOf(fields: ProfileFields): {
  open: Sandbox['open'];
  openWith(changes: ProfileFields, options?: WarehouseOptions): Warehouse;
  closeAll(): Promise<unknown>;
} {
  const opened: Warehouse[] = [];
  const openWith = (changes: ProfileFields, options?: WarehouseOptions): Warehouse => {
    const warehouse = openFields({ ...fields, ...changes }, options);
    opened.push(warehouse);
    return warehouse;
  };
  return {
    open: (options) => openWith({}, options),
    openWith,
    closeAll: () => Promise.all(opened.map((warehouse) => warehouse.close())),
  };
}
