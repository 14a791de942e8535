import { resolve } from 'node:path';
import { configureWarehouse } from '../engines/registry.js';
import { DqError, Problems } from '../support/errors.js';
import { portablePath } from '../support/paths.js';
import type { WarehouseConfig } from '../warehouse/engine.js';
import { fieldsOfServerUrl, resolvePath } from '../warehouse/settings.js';
import { fromJson } from '../yaml/nodes.js';
import { comment, indented, literal, scalar } from './yaml-text.js';

export interface ConnectionOptions {
  readonly url?: string;
  readonly files?: string;
  /** Defaults to the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

/** A secret of the URL, which `dq.yml` reads from the environment. */
export interface Variable {
  readonly name: string;
  /** The setting that it stands for: `password`, `token`, `url`. */
  readonly setting: string;
  /** Whether the environment holds the secret under this name already. */
  readonly isSet: boolean;
}

type Setting = { readonly text: string } | { readonly path: string } | { readonly secret: string };

const WAREHOUSE = 'main';
const SECRET = /^(pass|pwd|private_key)$|password|passphrase|secret|token/i;
const PATH = /^(ssl_?(rootcert|crl|cert|key|ca)|passfile|unix_socket|private_key_path|files)$/;
const SECRET_VARIABLE = /^(?!(OLD)?PWD$)\w*(PASS|PW|SECRET|TOKEN|KEY)\w*$/i;

/** The warehouse that `--url` and `--files` name, and the same as `dq.yml` can hold it. */
export class Connection {
  readonly config: WarehouseConfig;
  private readonly settings = new Map<string, Setting>();
  private readonly given: NodeJS.ProcessEnv;

  constructor({ url, files, env = process.env }: ConnectionOptions) {
    if (url === undefined && files === undefined) {
      throw new DqError('dq init needs to know where the data is.', {
        hint: 'Give --url, as in postgres://user@host/db, or --files with a folder of CSV, Parquet or JSON files.',
      });
    }
    this.given = env;
    const problems = new Problems();
    const fields = { ...(url === undefined ? { type: 'duckdb' } : { url }), ...(files !== undefined && { files }) };
    const node = fromJson(fields, { file: url === undefined ? '--files' : '--url' });
    const config = configureWarehouse(WAREHOUSE, node, { baseDir: resolve('.'), problems, env });
    problems.throwIfAny();
    if (!config) throw new Error('No warehouse was configured, and no problem says why.');
    this.config = config;
    if (config.files) this.settings.set('type', { text: config.type });
    if (url !== undefined) this.readUrl(url.trim());
    if (files !== undefined) this.settings.set('files', { path: files });
  }

  /** The schema that the URL chooses, as opposed to an embedded database's default. */
  get schema(): string | undefined {
    return this.config.files && !this.settings.has('schema') ? undefined : this.config.schema;
  }

  get variables(): Variable[] {
    return this.secrets.map(([setting, secret]) => this.variableFor(setting, secret));
  }

  /** The environment in which `dq.yml` works. */
  get env(): NodeJS.ProcessEnv {
    const secrets = this.secrets.map(([setting, secret]) => [this.variableFor(setting, secret).name, secret]);
    return { ...this.given, ...Object.fromEntries(secrets) };
  }

  /** The `warehouses:` of a `dq.yml` in `dir`. */
  lines(dir: string): string[] {
    const fields = [...this.settings].flatMap(([key, setting]) => {
      if ('text' in setting) return [`${key}: ${literal(setting.text)}`];
      if ('path' in setting) return [`${key}: ${literal(pathFrom(dir, setting.path))}`];
      const { name } = this.variableFor(key, setting.secret);
      // An empty password leaves the way open to the engine's own: PGPASSWORD, a password file, or no password at all.
      const variable = `{{ env_var('${name}'${key === 'password' ? ", ''" : ''}) }}`;
      return [comment(`Set ${name} wherever dq runs.`), `${key}: ${scalar(variable)}`];
    });
    return ['warehouses:', ...indented([`${WAREHOUSE}:`, ...indented(fields)])];
  }

  private get secrets(): [string, string][] {
    return [...this.settings].flatMap(([key, setting]) => ('secret' in setting ? [[key, setting.secret]] : []));
  }

  /** A variable that holds the secret already lets `dq check` pass at once, in this shell. */
  private variableFor(setting: string, secret: string): Variable {
    const own = `DQ_${setting.toUpperCase()}`;
    const names = [own, ...Object.keys(this.given).sort()];
    const holder = names.find(
      (name) => this.given[name] === secret && (setting === 'url' ? /^\w{2,}$/ : SECRET_VARIABLE).test(name),
    );
    return { name: holder ?? own, setting, isSet: holder !== undefined || this.given[own] === secret };
  }

  private readUrl(url: string): void {
    const [, base = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
    const { path } = this.config.target;
    const parameters = new Map(Object.entries(fieldsOfServerUrl(`url://?${query}`, 'path')));
    if (!this.config.files) {
      const { password } = fieldsOfServerUrl(base, 'path');
      if (password !== undefined && !parameters.has('password')) parameters.set('password', password);
      this.settings.set('url', { text: base.replace(/^([^:]+:\/\/[^:/]*):[^/]*@/, '$1@') });
    } else if (typeof path === 'string' && !path.startsWith(':')) {
      this.settings.set('path', { path });
    }
    const isHeld = [...parameters.keys()].some((key) => SECRET.test(key)) && this.variableFor('url', url).isSet;
    if (isHeld) this.settings.set('url', { secret: url });
    for (const [key, text] of parameters) {
      if (PATH.test(key) && text !== 'system') this.settings.set(key, { path: text });
      else if (!isHeld) this.settings.set(key, SECRET.test(key) ? { secret: text } : { text });
    }
  }
}

/** Relative, so that the project can move with its data, unless the two share no more than the root. */
function pathFrom(dir: string, path: string): string {
  if (path.startsWith('~')) return path;
  const absolute = resolvePath(path, '.');
  const relative = portablePath(dir, absolute);
  const climbs = relative.split('/').filter((part) => part === '..').length;
  if (climbs >= dir.split(/[\\/]/).length - 1) return absolute;
  return relative.startsWith('~') ? `./${relative}` : relative;
}
