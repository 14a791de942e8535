/** libpq's connection parameters: which exist, and where the value of each comes from. */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ErrorCode, Location } from '../../support/index.js';
import { didYouMean } from '../../support/index.js';
import type { SettingsContext } from '../../warehouse/index.js';
import { resolvePath } from '../../warehouse/index.js';
import type { Fields } from '../../yaml/index.js';
import { readService, type Service, serviceFilePaths } from './service-file.js';

interface Parameter {
  /** The environment variable that libpq reads. */
  readonly variable?: string;
  /** The keys of dbt's profiles, which override a URL's. */
  readonly aliases?: readonly string[];
  /** Set if dq lacks the feature: `needs` names it, and `unless` matches the values that do not need it. */
  readonly unsupported?: { readonly unless?: RegExp; readonly needs: string };
}

/** Every parameter that libpq accepts. Those that dq never reads affect neither results nor security. */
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

type ParameterName = keyof typeof PARAMETERS;

interface ParameterValue {
  readonly value: string;
  /** Its name in messages: a quoted key, or a variable. */
  readonly label: string;
  readonly location: Location;
  /** The folder that a relative path is resolved against. */
  readonly baseDir: string;
}

/** The parameters of one warehouse. A value comes from its fields, else from its service, else from the environment. */
export class Parameters {
  private readonly values = new Map<string, ParameterValue>();
  private readonly home: string;

  constructor(
    private readonly fields: Fields,
    { baseDir, env = process.env }: SettingsContext,
  ) {
    this.home = env.HOME ?? homedir();
    const parameters: [string, Parameter][] = Object.entries(PARAMETERS);
    for (const [name, { aliases = [] }] of parameters) {
      const value = fields.text(...aliases, name);
      if (value) this.values.set(name, { value, label: `"${name}"`, location: fields.locationOf(name), baseDir });
    }
    for (const [name, { value, location }] of this.findService(env) ?? []) {
      if (name in PARAMETERS) this.setIfMissing(name, value, `"${name}"`, location);
      else
        fields.problems.add(
          'libpq has no such parameter.',
          location,
          didYouMean(name, Object.keys(PARAMETERS)),
          'unknown_key',
        );
    }
    for (const [name, { variable, unsupported }] of parameters) {
      if (variable) this.setIfMissing(name, env[variable], variable, fields.location);
      const value = this.values.get(name)?.value;
      if (value === undefined || !unsupported || unsupported.unless?.test(value)) continue;
      this.addProblem(
        name as ParameterName,
        `asks for ${unsupported.needs}, which dq does not support`,
        'Leave it out.',
        'unsupported',
      );
    }
  }

  text(name: ParameterName): string | undefined {
    return this.values.get(name)?.value;
  }

  /** Whether the warehouse's own fields set it. */
  isInFields(name: ParameterName): boolean {
    return this.fields.node(name) !== undefined;
  }

  /** The items of a comma-separated value. An empty item means the default. */
  list(name: ParameterName): string[] {
    const items = this.text(name)?.split(',') ?? [];
    return items.map((item) => item.trim());
  }

  count(name: ParameterName): number | undefined {
    const text = this.text(name)?.trim();
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text)) return Number(text);
    this.addProblem(name, 'must be a whole number');
    return undefined;
  }

  choice<Choice extends string>(name: ParameterName, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const choice = choices.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
    if (!choice) this.addProblem(name, `must be one of ${choices.join(', ')}`, didYouMean(text, choices));
    return choice;
  }

  /** The path that is set, or else `defaultPath` under the home folder if that file exists. */
  file(name: ParameterName, defaultPath: string): string | undefined {
    const found = this.values.get(name);
    if (found) return resolvePath(found.value, found.baseDir);
    const path = join(this.home, defaultPath);
    return existsSync(path) ? path : undefined;
  }

  /** Records a problem, under the name and at the place where the value was given. */
  addProblem(name: ParameterName, reason: string, hint?: string, code?: ErrorCode): void {
    const { label = `"${name}"`, location = this.fields.location } = this.values.get(name) ?? {};
    this.fields.problems.add(`${label} ${reason}.`, location, hint, code);
  }

  private setIfMissing(name: string, value: string | undefined, label: string, location: Location): void {
    if (value && !this.values.has(name)) this.values.set(name, { value, label, location, baseDir: '.' });
  }

  private findService(env: NodeJS.ProcessEnv): Service | undefined {
    this.setIfMissing('service', env.PGSERVICE, 'PGSERVICE', this.fields.location);
    const name = this.text('service');
    if (name === undefined) return undefined;
    const files = serviceFilePaths(env, this.home);
    const service = readService(name, files);
    // A stray PGSERVICE does not stop a warehouse that names its own host.
    if (!service && (this.isInFields('service') || !this.isInFields('host'))) {
      const hint = `Add [${name}] to ${files.join(' or ')}, or point PGSERVICEFILE at the file that has it.`;
      this.addProblem('service', 'names a service that no service file defines', hint);
    }
    return service;
  }
}
