import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { loadProject } from '../../src/project/load-project.js';
import { problemsOf } from '../../src/support/errors.js';
import { redact, registerSecret } from '../../src/support/secrets.js';
import { projectOf } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { serverEngines } from '../support/engines.js';

const BLOCK = 'type: postgres\n    host: 127.0.0.1\n    user: reader\n    ';
const FLOW = 'type: postgres, host: 127.0.0.1, user: reader';

/** Ways to write a warehouse, right and wrong, with `§` for the password. */
const LAYOUTS = [
  ...['password: §', 'password: "§"', "password: '§'", 'password:§', 'password §', 'password=§', 'pass: §'],
  ...['password:\n      §', '  password:§', 'pasword: §', 'sslpassword: §', 'password: "§', 'password: |\n      §'],
  'role: "open\n    password: §"',
]
  .map((line) => `\n    ${BLOCK}${line}\n    port: 1`)
  .concat(
    [', password: §', ', password: "§"', ', password:§', ', password §', ' password:§', ', "password": §, port: 1'].map(
      (rest) => `{${FLOW}${rest}}`,
    ),
    ['U', '"U"', '{url: U}', "{url: 'U'}", '\n    url: U'].flatMap((layout) =>
      ['postgres://reader:§@127.0.0.1/shop', 'mysql://reader@127.0.0.1/shop?password=§'].map((url) =>
        layout.replace('U', url),
      ),
    ),
    '{type: snowflake, account: a, user: reader, token: §, private_key_passphrase: §}',
  );

const MARKS = [...'!&*,:#@/?%\\"\'{}[]|>`=- ', ', ', ': ', '!!', '{{', '}}', '{%', '%}', '{#', '\\x', '!<', '=', '()'];
const passwords = fc
  .array(fc.array(fc.constantFrom(...MARKS), { maxLength: 2 }), { minLength: 4, maxLength: 4 })
  .map((marks) => marks.map((some, at) => some.join('') + (at < 3 ? `Zq${at}x` : '')).join(''));

/** The problems of a project, or else what errors would show of its warehouses. Nothing connects. */
async function shown(dir, file, text) {
  writeFileSync(join(dir, file), text);
  return loadProject({ projectDir: dir, profilesDir: dir, env: {} }).then(
    ({ warehouses }) => [...warehouses.values()].map(({ address }) => address).join(),
    (error) => JSON.stringify(problemsOf(error)),
  );
}

test('no part of a password is shown, however it is written', async () => {
  const [own, dbt] = [tempProject(), tempProject({ 'dbt_project.yml': 'name: shop\nprofile: shop\n' })];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...LAYOUTS), passwords, async (layout, password) => {
      const warehouse = layout.replaceAll('§', () => password);
      expect(await shown(own, 'dq.yml', `warehouses:\n  db: ${warehouse}\n`)).not.toMatch(/Zq\d/i);
      const profile = `shop:\n outputs:\n  db: ${warehouse}\n`;
      expect(await shown(dbt, 'profiles.yml', profile)).not.toMatch(/Zq\d/i);
    }),
    { seed: 10, numRuns: 400 },
  );
});

test.each([
  ['password: !Zq1x', 'tag'],
  ['password: !Zq1x!Zq2x', 'tag'],
  ['password: *Zq1x', 'alias'],
  ['password: "a{{Zq1x}}"', 'template in this value fails'],
  ['url: "postgres://u:{{Zq1x}}@127.0.0.1"', 'template in this value fails'],
  ['url: postgres://u:a@Zq1x?Zq2x=b@127.0.0.1', 'part of a password'],
  ['url: postgres://u:a@Zq1x #Zq2x@127.0.0.1', 'percent-encode'],
  ['settings: {password: a,Zq1x,Zq1x}', 'is repeated'],
  [`password: "{{ env_var('SHOP_PASSWORD') }}"`, 'SHOP_PASSWORD is not set'],
  ['prot: 1', 'prot'],
])('%s is explained', async (line, cause) => {
  const text = await shown(tempProject(), 'dq.yml', `warehouses:\n  db:\n    ${BLOCK}${line}\n`);
  expect(text).toContain(cause);
  expect(text).not.toMatch(/Zq\d/);
});

test.each(['p%40ss%2Fw%20rd!', 'p%40ss%2Fw%20rd%21', 'p%40ss%2fw+rd%21', 'p%40ss/w%20rd%21'])(
  'a secret is masked in its URL-encoded form %s',
  (encoded) => {
    registerSecret('p@ss/w rd!');
    expect(redact(`GET /?key=${encoded}&a=1`)).toBe('GET /?key=*****&a=1');
  },
);

test("a URL's password is masked whatever it holds, and a port is left", () => {
  expect(redact('at postgres://u:a/b@c#d@host/db now')).toBe('at postgres://u:*****@host/db now');
  expect(redact('https://host:8080/@ann')).toBe('https://host:8080/@ann');
});

test.each(serverEngines)('a password inside the user name is not in the sign-in error of $name', async (engine) => {
  const sandbox = await engine.createSandbox();
  onTestFinished(() => sandbox.drop());
  const { user, username, ...others } = sandbox.fields;
  const fields = { ...others, user: `reader:${'Zq9y'.repeat(20)}` };
  const spec = { models: [{ name: 't', tests: [{ not_null: { column_name: 'id' } }] }] };
  const report = await check({ projectDir: projectOf({ ...sandbox, fields }, spec) });
  expect(report.results[0].message).toContain('*****');
  expect(JSON.stringify(report)).not.toContain('Zq9y');
});
