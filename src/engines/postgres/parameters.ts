/** libpq's connection parameters: which exist, and where the value of each comes from. */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Location } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import type { SettingsContext } from '../../warehouse/engine.js';
import { resolvePath } from '../../warehouse/settings.js';
import type { Fields } from '../../yaml/fields.js';
import { readService, type Service, serviceFilesOf } from './service-file.js';

interface Parameter {
  readonly variable?: string;
  /** The keys of dbt's profiles, which override a URL's. */
  readonly aliases?: readonly string[];
  /** Where dq lacks what the parameter can ask for: the values that ask for nothing, and what the others need. */
  readonly unsupported?: { readonly unless?: RegExp; readonly needs: string };
}

/** Those that nothing reads change neither an answer nor who can see it. */
const PARAMETERS = {
  host: { variable: 'PGHOST' },
  hostaddr: { variable: 'PGHOSTADDR' },
  port: { variable: 'PGPORT' },
  dbname: { variable: 'PGDATABASE', aliases: ['database'] },
  user: { variable: 'PGUSER', aliases: ['username'] },
  password: { variable: 'PGPASSWORD', aliases: ['pass'] },
  passfile: { variable: 'PGPASSFILE' },
  service: { variable: 'PGSERVICE' },
  require_auth: { variable: 'PGREQUIREAUTH' },
  channel_binding: { variable: 'PGCHANNELBINDING' },
  connect_timeout: { variable: 'PGCONNECT_TIMEOUT' },
  target_session_attrs: { variable: 'PGTARGETSESSIONATTRS' },
  load_balance_hosts: { variable: 'PGLOADBALANCEHOSTS' },
  options: { variable: 'PGOPTIONS' },
  application_name: { variable: 'PGAPPNAME' },
  fallback_application_name: {},
  client_encoding: {},
  keepalives: {},
  keepalives_idle: {},
  keepalives_interval: {},
  keepalives_count: {},
  tcp_user_timeout: {},
  sslmode: { variable: 'PGSSLMODE' },
  requiressl: { variable: 'PGREQUIRESSL' },
  sslnegotiation: { variable: 'PGSSLNEGOTIATION' },
  sslrootcert: { variable: 'PGSSLROOTCERT' },
  sslcrl: { variable: 'PGSSLCRL' },
  sslcert: { variable: 'PGSSLCERT' },
  sslkey: { variable: 'PGSSLKEY' },
  sslpassword: {},
  sslcompression: {},
  ssl_min_protocol_version: { variable: 'PGSSLMINPROTOCOLVERSION' },
  ssl_max_protocol_version: { variable: 'PGSSLMAXPROTOCOLVERSION' },
  sslsni: {},
  krbsrvname: {},
  gsslib: {},
  gssdelegation: {},
  max_protocol_version: {},
  oauth_issuer: {},
  oauth_client_id: {},
  oauth_client_secret: {},
  oauth_scope: {},
  sslcertmode: {
    variable: 'PGSSLCERTMODE',
    unsupported: { unless: /^(disable|allow)$/, needs: 'proof that the server asked for a client certificate' },
  },
  gssencmode: { variable: 'PGGSSENCMODE', unsupported: { unless: /^(disable|prefer)$/, needs: 'GSSAPI encryption' } },
  min_protocol_version: {
    variable: 'PGMINPROTOCOLVERSION',
    unsupported: { unless: /^3\.0$/, needs: 'a protocol newer than 3.0' },
  },
  replication: { unsupported: { unless: /^(0|false|off|no)$/i, needs: 'the replication protocol' } },
  sslcrldir: { variable: 'PGSSLCRLDIR', unsupported: { needs: 'a folder of revocation lists' } },
  requirepeer: { variable: 'PGREQUIREPEER', unsupported: { needs: "a check of the server's system user" } },
  sslkeylogfile: { unsupported: { needs: 'a log of TLS keys' } },
  scram_client_key: { unsupported: { needs: 'a sign-in with SCRAM keys' } },
  scram_server_key: { unsupported: { needs: 'a sign-in with SCRAM keys' } },
} satisfies Record<string, Parameter>;

export type ParameterName = keyof typeof PARAMETERS;

interface Given {
  readonly value: string;
  /** What the user called it: a quoted key, or a variable. */
  readonly label: string;
  readonly location: Location;
  /** Where a relative path in it starts. */
  readonly baseDir: string;
}

/** Each value comes from the warehouse's fields, else from the service that they name, else from libpq's variable. */
export class Parameters {
  private readonly given = new Map<string, Given>();
  private readonly home: string;

  constructor(
    private readonly fields: Fields,
    { baseDir, env = process.env }: SettingsContext,
  ) {
    this.home = env.HOME ?? homedir();
    const parameters: [string, Parameter][] = Object.entries(PARAMETERS);
    for (const [name, { aliases = [] }] of parameters) {
      const value = fields.text(...aliases, name);
      if (value) this.given.set(name, { value, label: `"${name}"`, location: fields.locationOf(name), baseDir });
    }
    for (const [name, { value, location }] of this.findService(env) ?? []) {
      if (name in PARAMETERS) this.fillIn(name, value, `"${name}"`, location);
      else fields.problems.add('libpq has no such parameter.', location, didYouMean(name, Object.keys(PARAMETERS)));
    }
    for (const [name, { variable, unsupported }] of parameters) {
      if (variable) this.fillIn(name, env[variable], variable, fields.location);
      const value = this.given.get(name)?.value;
      if (value === undefined || !unsupported || unsupported.unless?.test(value)) continue;
      this.refuse(name as ParameterName, `asks for ${unsupported.needs}, which dq does not support`, 'Leave it out.');
    }
  }

  text(name: ParameterName): string | undefined {
    return this.given.get(name)?.value;
  }

  /** Whether the warehouse's own fields give it. */
  isWritten(name: ParameterName): boolean {
    return this.fields.node(name) !== undefined;
  }

  /** The items of a comma-separated value. An empty item stands for the default. */
  list(name: ParameterName): string[] {
    const items = this.text(name)?.split(',') ?? [];
    return items.map((item) => item.trim());
  }

  count(name: ParameterName): number | undefined {
    const text = this.text(name)?.trim();
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text)) return Number(text);
    this.refuse(name, 'must be a whole number');
    return undefined;
  }

  choice<Choice extends string>(name: ParameterName, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const choice = choices.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
    if (!choice) this.refuse(name, `must be one of ${choices.join(', ')}`, didYouMean(text, choices));
    return choice;
  }

  /** The file that is named, or else the usual one under the home folder if that exists. */
  file(name: ParameterName, usual: string): string | undefined {
    const given = this.given.get(name);
    if (given) return resolvePath(given.value, given.baseDir);
    const path = join(this.home, usual);
    return existsSync(path) ? path : undefined;
  }

  /** Records a problem, under the name and at the place where the value was given. */
  refuse(name: ParameterName, complaint: string, hint?: string): void {
    const { label = `"${name}"`, location = this.fields.location } = this.given.get(name) ?? {};
    this.fields.problems.add(`${label} ${complaint}.`, location, hint);
  }

  private fillIn(name: string, value: string | undefined, label: string, location: Location): void {
    if (value && !this.given.has(name)) this.given.set(name, { value, label, location, baseDir: '.' });
  }

  private findService(env: NodeJS.ProcessEnv): Service | undefined {
    this.fillIn('service', env.PGSERVICE, 'PGSERVICE', this.fields.location);
    const name = this.text('service');
    if (name === undefined) return undefined;
    const files = serviceFilesOf(env, this.home);
    const service = readService(name, files);
    // A stray PGSERVICE does not stop a warehouse that names its own host.
    if (!service && (this.isWritten('service') || !this.isWritten('host'))) {
      const hint = `Add [${name}] to ${files.join(' or ')}, or point PGSERVICEFILE at the file that has it.`;
      this.refuse('service', 'names a service that no service file defines', hint);
    }
    return service;
  }
}
