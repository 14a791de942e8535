/**
 * Turns the `--url` and `--files` of `dq init` into a warehouse to profile, and into the `warehouses:` block of
 * `dq.yml`. Secrets in the URL are written as `env_var()` calls, never as text.
 */

import { resolve } from 'node:path';
import { configureWarehouse } from '../engines/index.js';
import { DqError, Problems, portablePath } from '../support/index.js';
import type { Relation, WarehouseConfig } from '../warehouse/index.js';
import { parseServerUrl, resolvePath } from '../warehouse/index.js';
import { fromJson } from '../yaml/index.js';
import { indented, yamlComment, yamlLiteral, yamlString } from './yaml-text.js';

export interface ConnectionOptions {
  readonly url?: string;
  readonly files?: string;
  /** Defaults to the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

/** An environment variable from which `dq.yml` reads a secret. */
export interface SecretVariable {
  readonly name: string;
  /** The setting that it supplies: `password`, `token`, `url`. */
  readonly setting: string;
  /** Whether the environment holds the secret under this name already. */
  readonly isSet: boolean;
}

type Setting = { readonly text: string } | { readonly path: string } | { readonly secret: string };

const WAREHOUSE_NAME = 'main';
/** URL parameters whose value is a secret. */
const SECRET_KEY = /^(pass|pwd|private_key|keyfile_json)$|password|passphrase|secret|token/i;
/** URL parameters whose value is a path. */
const PATH_KEY =
  /^(ssl_?(rootcert|crl|cert|key|ca)|passfile|unix_socket|private_key_path|keyfile|credentials_path|files)$/;
/** Names of environment variables that may hold a secret. `PWD` and `OLDPWD` are the shell's folders. */
const SECRET_VARIABLE = /^(?!(OLD)?PWD$)\w*(PASS|PW|SECRET|TOKEN|KEY)\w*$/i;

/** The warehouse that `--url` and `--files` name, both as a configuration and as settings for `dq.yml`. */
export class InitConnection {
  private readonly settings = new Map<string, Setting>();

  static async configure({ url, files, env = process.env }: ConnectionOptions): Promise<InitConnection> {
    if (url === undefined && files === undefined) {
      throw new DqError('dq init needs to know where the data is.', {
        code: 'invalid_option',
        hint: 'Give --url, as in postgres://user@host/db, or --files with a folder of CSV, Parquet or JSON files.',
      });
    }
    const problems = new Problems();
    const fields = { ...(url === undefined ? { type: 'duckdb' } : { url }), ...(files !== undefined && { files }) };
    const node = fromJson(fields, { file: url === undefined ? '--files' : '--url' });
    const config = await configureWarehouse(WAREHOUSE_NAME, node, { baseDir: resolve('.'), problems, env });
    problems.throwIfAny();
    if (!config) throw new Error('No warehouse was configured, and no problem says why.');
    return new InitConnection(config, env, { url, files });
  }

  private constructor(
    readonly config: WarehouseConfig,
    private readonly baseEnv: NodeJS.ProcessEnv,
    { url, files }: ConnectionOptions,
  ) {
    if (config.files) this.settings.set('type', { text: config.type });
    if (url !== undefined) this.readUrl(url.trim());
    if (files !== undefined) this.settings.set('files', { path: files });
  }

  /** The schema that the URL chooses, as opposed to an embedded database's default. */
  get schema(): string | undefined {
    return this.config.files && !this.settings.has('schema') ? undefined : this.config.schema;
  }

  /**
   * If the URL names no schema and all the tables are in one, makes that the default in `dq.yml`, so that their specs
   * name none and follow `--schema`. Returns the configuration that `dq.yml` will give.
   */
  adoptSchemaOf(relations: readonly Relation[]): WarehouseConfig {
    const { config } = this;
    const [schema, ...others] = new Set(relations.map((relation) => relation.schema));
    // Where a schema is a database, it is part of the address, by which a later `dq init` recognises the warehouse.
    if (config.schema !== undefined || !config.dialect.hasDatabases || !schema || others.length > 0) return config;
    this.settings.set('schema', { text: schema });
    return { ...config, schema };
  }

  get variables(): SecretVariable[] {
    return this.secrets.map(([setting, secret]) => this.chooseVariable(setting, secret));
  }

  /** The given environment, plus the variables that `dq.yml` reads. */
  get env(): NodeJS.ProcessEnv {
    const secrets = this.secrets.map(([setting, secret]) => [this.chooseVariable(setting, secret).name, secret]);
    return { ...this.baseEnv, ...Object.fromEntries(secrets) };
  }

  /** The YAML lines of `warehouses:`, for a `dq.yml` in `dir`. */
  lines(dir: string): string[] {
    const fields = [...this.settings].flatMap(([key, setting]) => {
      if ('text' in setting) return [`${key}: ${yamlLiteral(setting.text)}`];
      if ('path' in setting) return [`${key}: ${yamlLiteral(pathForConfig(dir, setting.path))}`];
      const { name } = this.chooseVariable(key, setting.secret);
      // An empty default lets the engine fall back on PGPASSWORD, a password file, or no password at all.
      const variable = `{{ env_var('${name}'${key === 'password' ? ", ''" : ''}) }}`;
      return [yamlComment(`Set ${name} wherever dq runs.`), `${key}: ${yamlString(variable)}`];
    });
    return ['warehouses:', ...indented([`${WAREHOUSE_NAME}:`, ...indented(fields)])];
  }

  private get secrets(): [string, string][] {
    return [...this.settings].flatMap(([key, setting]) => ('secret' in setting ? [[key, setting.secret]] : []));
  }

  /**
   * Picks the variable for a secret. One that already holds it is preferred, so that `dq check` works at once in this
   * shell.
   */
  private chooseVariable(setting: string, secret: string): SecretVariable {
    const defaultName = `DQ_${setting.toUpperCase()}`;
    const names = [defaultName, ...Object.keys(this.baseEnv).sort()];
    const existingName = names.find(
      (name) => this.baseEnv[name] === secret && (setting === 'url' ? /^\w{2,}$/ : SECRET_VARIABLE).test(name),
    );
    return {
      name: existingName ?? defaultName,
      setting,
      isSet: existingName !== undefined || this.baseEnv[defaultName] === secret,
    };
  }

  /** Splits a URL into settings, with its secrets and paths apart from the rest. */
  private readUrl(url: string): void {
    const [, base = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
    const { path } = this.config.target;
    const parameters = new Map(Object.entries(parseServerUrl(`url://?${query}`, 'path')));
    // Only an embedded database has `files`. A server keeps its URL, less the password; a database file gets a `path`.
    if (!this.config.files) {
      const { password } = parseServerUrl(base, 'path');
      if (password !== undefined && !parameters.has('password')) parameters.set('password', password);
      this.settings.set('url', { text: base.replace(/^([^:]+:\/\/[^:/]*):[^/]*@/, '$1@') });
    } else if (typeof path === 'string' && !path.startsWith(':')) {
      this.settings.set('path', { path });
    }
    // If a variable already holds the whole URL with its secrets, `dq.yml` reads the URL from there.
    const isUrlInEnvironment =
      [...parameters.keys()].some((key) => SECRET_KEY.test(key)) && this.chooseVariable('url', url).isSet;
    if (isUrlInEnvironment) this.settings.set('url', { secret: url });
    for (const [key, text] of parameters) {
      // `sslrootcert=system` means the system's certificates, and is not a path.
      if (PATH_KEY.test(key) && text !== 'system') this.settings.set(key, { path: text });
      else if (!isUrlInEnvironment) this.settings.set(key, SECRET_KEY.test(key) ? { secret: text } : { text });
    }
  }
}

/**
 * A path as `dq.yml` should hold it: relative, so that the project can move with its data, unless the two share only
 * the root folder.
 */
function pathForConfig(dir: string, path: string): string {
  if (path.startsWith('~')) return path;
  const absolute = resolvePath(path, '.');
  const relative = portablePath(dir, absolute);
  const levelsUp = relative.split('/').filter((part) => part === '..').length;
  if (levelsUp >= dir.split(/[\\/]/).length - 1) return absolute;
  return relative.startsWith('~') ? `./${relative}` : relative;
}
