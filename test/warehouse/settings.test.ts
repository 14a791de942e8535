import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { configureWarehouse, dialectNames, offlineWarehouse } from '../../src/engines/index.js';
import { Problems, problemsOf } from '../../src/support/errors.js';
import { redact } from '../../src/support/secrets.js';
import { openWarehouse } from '../../src/warehouse/open-warehouse.js';
import { fromJson } from '../../src/yaml/nodes.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { configOf, type ProfileFields } from '../support/sandbox.js';

function complaintsAbout(fields: ProfileFields, env = {}) {
  try {
    configOf(fields, env);
    return '';
  } catch (error) {
    return problemsOf(error)
      .map(({ message, hint }) => `${message} ${hint ?? ''}`)
      .join('\n');
  }
}

describe('a warehouse’s settings', () => {
  test.each<[ProfileFields, string, string | undefined]>([
    [{ url: 'postgres://ann:pw@db.example:6543/shop?schema=raw' }, 'ann@db.example:6543/shop', 'raw'],
    [{ url: 'postgresql+psycopg2://a%40b:p@ss#+@[::1]/my%20db' }, 'a@b@[::1]:5432/my db', undefined],
    [{ url: 'postgres://ann@/shop?host=/run/postgresql' }, 'ann@/run/postgresql:5432/shop', undefined],
    [{ url: 'postgres://ann@h/shop', database: 'other', port: 1, user: null }, 'ann@h:1/other', undefined],
    [{ type: 'postgres', host: 'h', user: 'ann', pass: 'pw', dbname: 'd', schema: 's' }, 'ann@h:5432/d', 's'],
    [{ url: 'mysql://ann:pw@h/shop?ssl-mode=REQUIRED' }, 'ann@h:3306/shop', 'shop'],
    [{ url: 'mariadb://ann@h/shop', server: 'i', username: 'bo', schema: 's' }, 'bo@i:3306/s', 's'],
    [{ type: 'mariadb', UID: 'ann', PWD: 'pw', unix_socket: '/run/my.sock' }, 'ann@/run/my.sock', undefined],
  ])('%j', (fields, address, schema) => {
    expect(configOf(fields)).toMatchObject({ address, schema, threads: 4, connectTimeoutSeconds: 10, retries: 3 });
  });

  test.each<[ProfileFields, RegExp]>([
    [{}, /"type" or "url" is missing/],
    [{ type: 'teradata' }, /cannot check a warehouse of type "teradata".*postgres, mysql/],
    [{ type: 'postgers' }, /Did you mean "postgres"/],
    [{ type: 'mysql', url: 'postgres://h/d' }, /its URL is for postgres/],
    [{ type: 'postgres', pasword: 'x' }, /Unknown key "pasword".*"password"/],
    [{ url: 'postgres://h/d?sslmod=require' }, /Unknown key "sslmod"/],
    [{ type: 'postgres', sslmode: 'verify' }, /"sslmode" must be one of/],
    [{ type: 'postgres', sslmode: 'require', sslrootcert: 'system' }, /needs "sslmode: verify-full"/],
    [{ type: 'postgres', port: 70000, threads: 'many' }, /"threads" must be.*\n"port" must be/],
    [{ type: 'postgres', timezone: 'Mars/Olympus' }, /not a time zone/],
    [{ type: 'postgres', connect_timeout: -1 }, /0 or more/],
    [{ type: 'mysql' }, /"username" is missing/],
    [{ type: 'mysql', user: 'u', ssl_mode: 'verify_ca' }, /needs "ssl_ca"/],
    [{ type: 'mysql', user: 'u', settings: { 'a=1,b': 2 } }, /not the name of a setting/],
  ])('%j is refused', (fields, complaint) => {
    expect(complaintsAbout(fields)).toMatch(complaint);
  });

  test.each([
    'postgres://ann:hunter2/x@h/d',
    'postgres://ann:12/hunter2@h/d',
    'postgres://ann:12?hunter2@h/d',
    'postgres://ann:hunter2%@h/d',
    'mysql://ann:hunter2@h1,h2/d',
    'postgres://ann:1,hunter2:x/d',
    'postgres://ann:hunter2%00@h/d',
    'oracle://ann:hunter2@h/d',
    'host=h password=hunter2',
  ])('the URL %s is refused without being quoted', (url) => {
    expect(complaintsAbout({ url })).toMatch(/URL/);
    expect(complaintsAbout({ url })).not.toContain('hunter2');
  });

  test('dbt’s unknown keys are ignored, and --threads wins', async () => {
    const problems = new Problems();
    const node = fromJson({ type: 'postgres', threads: 2, novelty: 1 }, { file: 'profiles.yml' });
    const options = { baseDir: '.', problems, threads: 9, isDbtProfile: true, env: {} };
    expect(await configureWarehouse('dev', node, options)).toMatchObject({ name: 'dev', threads: 9 });
    expect(problems.size).toBe(0);
  });

  test('a password is masked, unless masking would show what it is', () => {
    const config = configOf({ url: 'mysql://ann:s%2Fecret-one@h/d' });
    configOf({ type: 'postgres' }, { PGPASSWORD: 'secret-two' });
    configOf({ url: 'postgres://analyst:analyst@h/d' });
    expect(redact('s/ecret-one secret-two analyst')).toBe('***** ***** analyst');
    expect(JSON.stringify(config)).not.toContain('ecret');
  });

  test('libpq’s variables fill in what is not written', () => {
    const env = { PGHOST: 'h', PGPORT: '7', PGUSER: 'u', PGDATABASE: 'd', PGSSLMODE: 'require' };
    expect(configOf({ type: 'postgres', user: 'ann' }, env)).toMatchObject({
      address: 'ann@h:7/d',
      target: { sslmode: 'require' },
    });
    expect(complaintsAbout({ type: 'postgres' }, { PGSSLMODE: 'yes', PGPORT: 'x' })).toMatch(/PGPORT.*PGSSLMODE/s);
    expect(complaintsAbout({ type: 'postgres' }, { PGSERVICE: 'prod' })).toMatch(/no service file/);
    expect(configOf({ url: 'postgres://h/d?ssl=true' }, { PGSSLMODE: 'disable' }).target.sslmode).toBe('require');
  });

  test('a password file is read if it is private', async () => {
    const { host, port, user, password } = postgresEngine.server;
    const HOME = tempProject({ '.pgpass': `other:*:*:*:wrong\n${host}:${port}:*:${user}:\\${password}\n` });
    const connect = (mode: number) => {
      chmodSync(join(HOME, '.pgpass'), mode);
      const warehouse = openWarehouse(configOf({ type: 'postgres', host, port, user }, { HOME }));
      return warehouse.ready().finally(() => warehouse.close());
    };
    await expect(connect(0o600)).resolves.toBeUndefined();
    await expect(connect(0o644)).rejects.toThrow(/asks for a password/);
  });
});

test('an offline warehouse has a dialect, and says why it cannot connect', async () => {
  for (const name of dialectNames) expect((await offlineWarehouse('w', name)).dialect.name).toBe(name);
  await expect(openWarehouse(await offlineWarehouse('w', 'mysql')).query('select 1')).rejects.toThrow(
    /needs a connection/,
  );
  await expect(offlineWarehouse('w', 'oracle')).rejects.toThrow(/Unknown dialect/);
});
