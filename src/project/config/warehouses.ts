/**
 * Collects the warehouses that a project can use, from `dq.yml`, its dbt profile and `--url` or `--files`, and decides
 * which are the targets.
 */

import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { configureWarehouse, offlineWarehouse } from '../../engines/index.js';
import { DqError, type Location, Problems, suggestOrList, unique } from '../../support/index.js';
import type { Scope, SettingsHost } from '../../template/index.js';
import { unavailableField } from '../../template/index.js';
import type { WarehouseConfig } from '../../warehouse/index.js';
import { entriesOf, Fields, fromJson, readYamlFile, scalarText, type YamlNode } from '../../yaml/index.js';
import type { ProjectOptions } from '../model/index.js';
import { type Config, NO_CONFIG, omit } from '../model/index.js';
import { renderConnection } from './connection.js';
import { dbtVariable, type ProjectLocation, profilesFoldersOf } from './locate.js';
import { renderTree } from './render-values.js';

/** The command-line options that choose or override warehouses. */
type WarehouseFlags = Pick<
  ProjectOptions,
  'profilesDir' | 'profile' | 'targets' | 'schema' | 'url' | 'files' | 'threads' | 'dialect'
>;

interface WarehouseSources {
  readonly place: ProjectLocation;
  readonly options: WarehouseFlags;
  readonly env: NodeJS.ProcessEnv;
  readonly dq: Config;
  readonly dbt: Config;
  /** For the templates in settings. */
  readonly scope: Scope;
  readonly problems: Problems;
}

interface Declared {
  readonly node: YamlNode;
  readonly origin: 'dq.yml' | 'profile' | 'flags';
  readonly profile?: string;
}

const NO_WAREHOUSE = 'Give --url URL or --files DIR, or list "warehouses:" in dq.yml.';

/** The declared warehouses, by name. Each is rendered and validated only when it is first used. */
export class WarehouseCatalog {
  /** The default warehouses of tables that name none: one for each `--target`. */
  readonly targets: string[] = [];
  /** The warehouses that `get` has been asked for so far. */
  readonly configured = new Map<string, WarehouseConfig>();
  private readonly declared = new Map<string, Declared>();
  private readonly files = new Map<string, ReturnType<WarehouseCatalog['filesOf']>>();

  private constructor(private readonly sources: WarehouseSources) {}

  static async read(sources: WarehouseSources): Promise<WarehouseCatalog> {
    validateSchemaOption(sources.options.schema);
    const warehouses = new WarehouseCatalog(sources);
    await warehouses.declareAll();
    if (warehouses.targets.length === 0) warehouses.targets.push('default');
    return warehouses;
  }

  /** Whether there is a warehouse of this name. If not, that is recorded as a problem. */
  validateName(name: string, location?: Location): boolean {
    if (this.declared.has(name) || this.targets.includes(name) || this.sources.options.dialect) return true;
    this.sources.problems.add(
      `No warehouse or target is named "${name}".`,
      location,
      suggestOrList(name, this.declared.keys()),
      'unknown_warehouse',
    );
    return false;
  }

  /**
   * The warehouse's config. If its settings are wrong, an offline placeholder is returned, so that loading goes on and
   * the specs' problems are reported too.
   */
  async get(name: string): Promise<WarehouseConfig> {
    const { options, problems } = this.sources;
    const config =
      this.configured.get(name) ??
      (options.dialect ? await this.offline(name, options.dialect) : await this.configure(name, problems)) ??
      (await offlineWarehouse(name, 'postgres'));
    this.configured.set(name, config);
    return config;
  }

  /** A configured warehouse's `files` setting, and the folder that its paths are relative to. */
  filesOf(name: string): { readonly node?: YamlNode; readonly baseDir: string } | undefined {
    return this.files.get(name);
  }

  private async declareAll(): Promise<void> {
    const { place, options, env, dq, problems } = this.sources;
    const fields = new Fields(
      { kind: 'map', entries: dq, location: { file: place.dqFile ?? place.dir } },
      'dq.yml',
      problems,
    );
    for (const [name, { value }] of fields.fields('warehouses')?.entries ?? NO_CONFIG) {
      const node = value.kind === 'scalar' ? asUrl(value) : value;
      this.declared.set(name, { node, origin: 'dq.yml' });
    }
    const dqDefault = (await this.text(dq.get('target')?.value)) ?? [...this.declared.keys()][0];
    // The target if none is requested: dq.yml's, unless `--profile` is given, or else the dbt profile's.
    let preferred = options.profile === undefined ? dqDefault : undefined;
    const hasFlags = options.url !== undefined || options.files !== undefined;
    if (hasFlags && options.targets?.length) {
      throw new DqError('--target cannot be used with --url or --files.', {
        code: 'invalid_option',
        hint: 'Keep one of them.',
      });
    }
    if (hasFlags) {
      this.targets.push(this.declareFlags(dqDefault));
      return;
    }
    const fromEnv = place.dbtFile && dbtVariable(env, 'TARGET');
    let requested = fromEnv ? [fromEnv] : [];
    if (options.targets?.length) requested = unique(options.targets);
    // A missing or broken profile matters only if dq.yml does not declare every target.
    const wanted = requested.length > 0 ? requested : [preferred ?? ''];
    const needsProfile = !options.dialect && wanted.some((name) => !this.declared.has(name));
    try {
      const profileTarget = await this.declareProfile();
      preferred ??= profileTarget;
    } catch (error) {
      if (needsProfile || !(error instanceof DqError)) throw error;
    }
    const targets =
      requested.length > 0 ? requested : [preferred ?? options.dialect].filter((name) => name !== undefined);
    if (targets.length === 0) {
      const message = place.dqFile
        ? 'dq.yml names no warehouse.'
        : `There is no dq.yml or dbt_project.yml in ${place.dir} or above it.`;
      problems.add(
        message,
        place.dqFile === undefined ? undefined : { file: place.dqFile },
        NO_WAREHOUSE,
        place.dqFile ? 'unknown_warehouse' : 'project_not_found',
      );
    }
    this.targets.push(
      ...targets.filter((name) =>
        this.validateName(name, requested.length > 0 ? undefined : dq.get('target')?.location),
      ),
    );
  }

  /** Declares the warehouse of `--url` and `--files`. It replaces the default warehouse, and takes its name. */
  private declareFlags(preferred: string | undefined): string {
    const { url, files } = this.sources.options;
    const scheme = url && /^[a-z]+(?=[:+])/i.exec(url)?.[0];
    const name = preferred ?? (url === undefined ? 'files' : scheme || 'url');
    const settings = { ...(url === undefined ? { type: 'duckdb' } : { url }), ...(files !== undefined && { files }) };
    this.declared.set(name, {
      node: fromJson(settings, { file: url === undefined ? '--files' : '--url' }),
      origin: 'flags',
    });
    return name;
  }

  /** Adds the outputs of the project's dbt profile, and returns its default target. */
  private async declareProfile(): Promise<string | undefined> {
    const { place, options, env, dq, dbt } = this.sources;
    const written = dq.get('profile') ?? dbt.get('profile');
    const name = options.profile ?? (place.dbtFile && dbtVariable(env, 'PROFILE')) ?? (await this.text(written?.value));
    if (name === undefined) {
      if (!place.dbtFile) return undefined;
      throw new DqError('The project names no profile.', {
        code: 'unknown_warehouse',
        location: { file: place.dbtFile },
        hint: `Add "profile:". ${NO_WAREHOUSE}`,
      });
    }
    const file = this.findProfiles();
    // `config` holds dbt's own settings, and is not a profile.
    const profiles = omit(entriesOf(readYamlFile(file, { onRepeatedKey: () => undefined })), ['config']);
    const profile = profiles.get(name);
    if (!profile) {
      throw new DqError(`There is no profile "${name}" here.`, {
        code: 'unknown_warehouse',
        location: { file },
        hint: suggestOrList(name, profiles.keys()),
      });
    }
    const outputs = entriesOf(entriesOf(profile.value).get('outputs')?.value);
    if (outputs.size === 0)
      throw new DqError(`The profile "${name}" has no "outputs".`, {
        code: 'invalid_setting',
        location: profile.location,
      });
    for (const [output, { value }] of outputs) {
      if (!this.declared.has(output)) this.declared.set(output, { node: value, origin: 'profile', profile: name });
    }
    if (options.targets?.length || dbtVariable(env, 'TARGET')) return undefined;
    return (
      (await this.text(entriesOf(profile.value).get('target')?.value)) ??
      (outputs.size === 1 ? [...outputs.keys()][0] : 'default')
    );
  }

  private findProfiles(): string {
    const { place, options, env } = this.sources;
    const dirs = profilesFoldersOf(place, options.profilesDir, env);
    const file = dirs.map((dir) => join(dir, 'profiles.yml')).find((candidate) => existsSync(candidate));
    if (file) return file;
    throw new DqError(`There is no profiles.yml in ${dirs.join(' or ')}.`, {
      code: 'project_not_found',
      hint: `Point --profiles-dir at its folder. ${NO_WAREHOUSE}`,
    });
  }

  private async text(node: YamlNode | undefined): Promise<string | undefined> {
    return node && scalarText(await renderTree(node, this.sources));
  }

  private async configure(name: string, problems: Problems): Promise<WarehouseConfig | undefined> {
    const declared = this.declared.get(name);
    if (!declared) return undefined;
    const { place, options, scope } = this.sources;
    const before = problems.size;
    const node = declared.origin === 'flags' ? declared.node : await renderConnection(declared.node, scope, problems);
    if (problems.size > before) return undefined;
    const baseDir = declared.origin === 'flags' ? resolve('.') : place.dir;
    this.files.set(name, { node: entriesOf(node).get('files')?.value, baseDir });
    const config = await configureWarehouse(name, node, {
      baseDir,
      problems,
      threads: options.threads,
      schema: this.redirectedSchemaOf(name),
      env: this.sources.env,
      isDbtProfile: declared.origin === 'profile',
    });
    return config && { ...config, target: { ...config.target, profile_name: declared.profile ?? null } };
  }

  /** The real warehouse if it uses `dialect`; otherwise an offline placeholder with the same database and schema. */
  private async offline(name: string, dialect: string): Promise<WarehouseConfig> {
    const placeholder = await offlineWarehouse(name, dialect);
    const real = await this.configure(name, new Problems());
    if (real?.dialect === placeholder.dialect) return real;
    return {
      ...placeholder,
      database: real?.database ?? placeholder.database,
      schema: this.redirectedSchemaOf(name) ?? real?.schema ?? placeholder.schema,
      isSchemaRedirected: this.redirectedSchemaOf(name) !== undefined,
    };
  }

  /** `--schema` applies to the targets. A warehouse that only a `warehouse` setting names keeps its own. */
  private redirectedSchemaOf(name: string): string | undefined {
    return this.targets.includes(name) ? this.sources.options.schema : undefined;
  }
}

function validateSchemaOption(schema: string | undefined): void {
  if (schema === undefined || (/^[^\p{Cc}.,"`]+$/u.test(schema) && schema === schema.trim())) return;
  throw new DqError(`--schema ${schema.trim() ? 'is not the name of one schema' : 'is empty'}.`, {
    code: 'invalid_option',
    hint: 'Give it without quotes or a database. If it comes from a variable, check that the variable is set.',
  });
}

/** `app: postgres://…` is short for `app: {url: postgres://…}`. */
function asUrl(value: YamlNode): YamlNode {
  const { location } = value;
  return { kind: 'map', entries: new Map([['url', { location, value }]]), location };
}

/** The `target` variable of templates. */
export function targetVariableOf(warehouse: WarehouseConfig): NonNullable<SettingsHost['target']> {
  const { name, type, threads, target } = warehouse;
  const database = warehouse.database ?? target.database ?? null;
  const schema = warehouse.schema ?? target.schema ?? null;
  const hidden = (warehouse.hiddenTargetFields ?? []).map((key) => [
    key,
    unavailableField(`target.${key}`, 'it may hold a secret'),
  ]);
  return {
    profile_name: null,
    ...target,
    ...Object.fromEntries(hidden),
    name,
    target_name: name,
    type,
    database,
    schema,
    threads,
  };
}
