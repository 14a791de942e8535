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

registerSecret('zq /(é');
registerSecret('zq\'\\"1');
registerSecret('zq*1');
registerSecret('zqx');
registerSecret(' zqy ');
registerSecret('zqsecret');
registerSecret('zqsecrets');
registerSecret('zq-1');
registerSecret('zq-1-longer');
registerEnvironmentSecrets({ MY_DBT_ENV_SECRET: 'zqplain', DBT_ENV_SECRET_UNSET: undefined });

it.each([
  'zq%20%2F(%C3%A9',
  'zq%20%2F%28%C3%A9',
  'zq+%2F%28%C3%A9',
  'zq%20/(%C3%A9',
  'zq%20%2f%28%c3%a9',
  "zq''\\\"1",
  "zq''\\\\\"1",
  'zq\'\\\\\\"1',
  'zq%2A1',
  'zq-1-longer',
  'zqsecrets',
])('masks all of %s, inside a word too', (form) => {
  expect(redact(`a${form}b`)).toBe('a*****b');
});

it.each([
  'zqx',
  'a zqy b',
  'azqsecretb',
  'zqplain',
  'http://host:8080/a@b',
  'http://host:/a@b',
  'x://[^:]+:a@b',
  'x://a b:c@d',
  'x://a:b c@d',
  "x://a:b/','c@d",
  'user:word@host',
])('leaves %s alone', (text) => {
  expect(redact(text)).toBe(text);
});

it.each([
  ['x://:pw@h', 'x://:*****@h'],
  ['x://u:p/w@h/db', 'x://u:*****@h/db'],
  ['x://u:p@w@host/db', 'x://u:*****@host/db'],
  ['x://u:p@word"x@h', 'x://u:*****@h'],
  ['x://u:p/w@h and me@there', 'x://u:*****@h and me@there'],
  ['x://u%2Fv:12345@h y://u:pw@h', 'x://u%2Fv:*****@h y://u:*****@h'],
  ['zqsecret zqsecret', '***** *****'],
])('masks %s as %s', (text, masked) => {
  expect(redact(text)).toBe(masked);
});
