import { expect, test } from 'vitest';
import { junitReport } from '../../src/report/formats/junit.js';
import { junitErrors } from './junit-schema.js';
import { failed, report, result, shopReport } from './reports.js';

const all = (xml, pattern) => [...xml.matchAll(pattern)].map((match) => match[1]);

test('the validator refuses broken XML', async () => {
  expect(await junitErrors('<testsuites><testsuite></testsuites>')).not.toEqual([]);
});

test('has a suite for each warehouse and table, failures for bad data and errors for what was not judged', async () => {
  const xml = junitReport(shopReport());
  expect(await junitErrors(xml)).toEqual([]);
  expect(all(xml, /<testsuite name="([^"]*)"/g)).toEqual([
    'main.customers',
    'main.orders',
    'main.payments',
    'app.users',
  ]);
  expect(xml).toContain('<testsuites name="dq shop" tests="14" failures="2" errors="5">');
  expect(all(xml, /<failure message="([^"]*)"/g)[0]).toBe(
    'Expected: status is one of new, paid. Found: 2 values in 1,214 rows.',
  );
  expect(xml).toMatch(
    /<failure [^>]*>\s*<!\[CDATA\[[^\]]*checks\/orders.yml:14[^\]]*lost +1200[^\]]*group by status\]\]>/,
  );
  expect(xml.match(/<skipped\/>/g)).toHaveLength(1);
});

test('numbers cases that share a name', () => {
  const xml = junitReport(report([result('a'), result('a'), result('a (2)'), result('a')]));
  expect(all(xml, /<testcase [^>]*? name="([^"]*)"/g)).toEqual(['a', 'a (2)', 'a (2) (2)', 'a (3)']);
});

test('keeps the SQL of a body as it is', async () => {
  const xml = junitReport(report([failed('a', 1, { sql: "select ']]>', ']]>]]>'\n::text" })]));
  expect(await junitErrors(xml)).toEqual([]);
  expect(xml.replaceAll(']]><![CDATA[', '')).toContain("select ']]>', ']]>]]>'\n::text");
});

test('a run that could not start is an error case', async () => {
  const errors = [{ message: 'Unknown check "uniqe".', hint: 'Did you mean "unique"?', file: 'a.yml', line: 3 }];
  const xml = junitReport(report([], { errors }));
  expect(await junitErrors(xml)).toEqual([]);
  expect(xml).toContain('tests="1" failures="0" errors="1"');
  expect(xml).toContain('a.yml:3\nUnknown check "uniqe".\nDid you mean "unique"?');
});

test('an interrupted run is not green', () => {
  const xml = junitReport(report([result('a', { status: 'skipped', failures: null })], { exit_code: 130 }));
  expect(xml).toContain('<error message="Interrupted: dq ended with exit code 130."');
});

test('a run with nothing to check has one skipped case', async () => {
  const xml = junitReport(report([], { notices: ['Nothing changed.'] }));
  expect(await junitErrors(xml)).toEqual([]);
  expect(xml).toContain('tests="1" failures="0" errors="0" skipped="1"');
});

test('times fit the schema', async () => {
  const xml = junitReport(report([result('a', { seconds: 1e-9 }), result('b', { table: 'b', seconds: 12345.67891 })]));
  expect(await junitErrors(xml)).toEqual([]);
  expect(xml).toContain('time="12345.679"');
});
