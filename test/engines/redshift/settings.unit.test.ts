/** Redshift's settings, and the parts of its SQL and values that need no server. */
import { expect, it } from 'vitest';
import { readIamSettings } from '../../../src/engines/redshift/iam-settings.js';
import { matchesWholeText } from '../../../src/engines/redshift/regex.js';
import { redshiftKindOfName } from '../../../src/engines/redshift/type-names.js';
import { redshiftKindOf, withHexPrefixes } from '../../../src/engines/redshift/values.js';
import { Problems } from '../../../src/support/errors.js';
import { Fields, fromJson } from '../../../src/yaml/index.js';
import { configOf } from '../../support/sandbox.js';

const BASE = { type: 'redshift', host: 'db.example', user: 'dq', dbname: 'shop' };
const IAM = { method: 'iam', cluster_id: 'shop', region: 'eu-west-1' };

it("reads a URL, and ignores Postgres's variables", () => {
  const config = configOf({ url: 'redshift://dq:url-secret@db.example/shop?schema=raw' }, { PGPORT: '1' });
  expect(config).toMatchObject({ type: 'redshift', address: 'dq@db.example:5439/shop', schema: 'raw' });
  expect(JSON.stringify(config.target)).not.toContain('url-secret');
});

it.each([
  [{ host: null }, /"host"/],
  [{ sslmode: 'on' }, /sslmode/],
  [{ method: 'browser_identity_center' }, /cannot sign in/],
  [{ ...IAM, cluster_id: null }, /needs "cluster_id"/],
  [{ ...IAM, region: null }, /needs "region"/],
  [{ ...IAM, region: 'a.example/' }, /"region" must be/],
  [{ ...IAM, access_key_id: 'AKIDTEST' }, /both/],
  [{ ...IAM, endpoint_url: 'http://aws.example' }, /https/],
])('refuses %j', (fields, message) => {
  expect(() => configOf({ ...BASE, ...fields })).toThrow(message);
});

it.each([
  ['shop.abc.eu-west-1.redshift.amazonaws.com', 'https://redshift.eu-west-1.amazonaws.com'],
  [
    'shop.123.cn-north-1.redshift-serverless.amazonaws.com.cn',
    'https://redshift-serverless.cn-north-1.amazonaws.com.cn',
  ],
])('reads the name and the region from the host %s', (host, endpoint) => {
  const fields = new Fields(fromJson({}, { file: 'profiles.yml' }), 'the warehouse', new Problems());
  expect(readIamSettings(fields, 'iam', host, {})).toMatchObject({ name: 'shop', endpoint });
});

it.each([
  ['[[:alpha:]]*', true],
  ['[]a]+', false],
  [String.raw`\A\p{L}*+\z`, true],
  [String.raw`a\*`, false],
  ['^(?i:a|)$', true],
  ['(?!$).*', false],
])('knows whether %s matches empty text', (pattern, matches) => {
  expect(matchesWholeText('x', pattern, false).includes('length(')).toBe(matches);
});

it('knows the types of external tables and late-binding views', () => {
  const types = ['int', 'decimal(8,2)', 'double', 'string', 'character varying(20)', 'timestamp', 'array<int>'];
  expect(types.map(redshiftKindOfName)).toEqual(['integer', 'decimal', 'float', 'text', 'text', 'timestamp', 'other']);
});

it('writes VARBYTE as other engines write bytes', () => {
  const columns = [6551, 1043].map((id) => ({ name: 'x', kind: redshiftKindOf(id) }));
  expect(withHexPrefixes({ columns, rows: [['6162', '6162']] }).rows).toEqual([['\\x6162', '6162']]);
});
