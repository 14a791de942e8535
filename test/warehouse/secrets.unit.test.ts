import { expect, it } from 'vitest';
import { redact, registerEnvironmentSecrets, registerSecret } from '../../src/support/secrets.js';

registerSecret('test');
registerSecret("s3cr'et!");
registerEnvironmentSecrets({ DBT_ENV_SECRET_KEY: 'hush' });

it.each([
  ['password test refused', 'password ***** refused'],
  ['select latest from test_db', 'select latest from test_db'],
  ["xs3cr'et!x and 's3cr''et!'", "x*****x and '*****'"],
  ['key_hushed', 'key_*****ed'],
  ['postgres://ci%40corp:any@db/shop', 'postgres://ci%40corp:*****@db/shop'],
  ["link like '%://%:%@%'", "link like '%://%:%@%'"],
])('masks %s as %s', (text, masked) => {
  expect(redact(text)).toBe(masked);
});
