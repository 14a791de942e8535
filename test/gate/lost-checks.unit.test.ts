import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { recordDefinition } from '../../src/gate/definition.js';
import { compareChecks, haveOtherArguments } from '../../src/gate/lost-checks.js';
import { recordOptions } from '../../src/gate/recorded-options.js';
import { findLostChecks, reportLostChecks } from '../../src/gate/report-lost-checks.js';
import { findMissingVars, findWeakenedChecks, planRerun } from '../../src/gate/rerun.js';
import { everyCheck, narrowToChanged, narrowToRerun, runGated } from '../../src/gate/run-gated.js';
import { DqError } from '../../src/support/index.js';
import { folderOf, refusalOf } from '../support/unit.js';

const defined = (where?) => ({
  definition: { digest: where ?? 'all', arguments: {}, settings: where ? { where } : {} },
});
const check = (name, fields = {}) => ({
  ...{ id: name, name, warehouse: 'w', type: 'unique', table: 't', column: 'c', file: `${name}.yml`, line: 1 },
  ...defined(),
  ...fields,
});

describe('an earlier check', () => {
  const compare = (earlier, current, mayCoverOtherTargets = false) =>
    compareChecks({ earlier, current, since: 'main', mayCoverOtherTargets });
  const old = { definition: undefined };
  const a = check('a');
  const weak = defined('x');
  const filtered = 'a weakened: where was added: x';

  test.each([
    ['is kept', [a], [a], ''],
    ['is renamed', [a], [check('b')], ''],
    ['is gone', [a], [], 'a removed'],
    ['is filtered', [a], [check('a', weak)], filtered],
    ['is filtered and renamed', [a], [check('b', weak)], filtered],
    ['has a weaker and an equal successor', [a], [check('a', weak), check('b')], ''],
    ['leaves a weaker sibling', [a, check('b', weak)], [check('b', weak)], 'a removed'],
    ['leaves a renamed sibling', [a, check('b', weak)], [check('c', weak)], 'a removed'],
    [
      'leaves an edited sibling',
      [a, check('b', defined('y'))],
      [check('b', weak)],
      'a removed|b weakened: where went from y to x',
    ],
    [
      'leaves a namesake',
      [a, check('a', { id: 'b', column: 'd' })],
      [check('a', { id: 'b', column: 'd' })],
      'a removed',
    ],
    [
      'is singular, beside a new one',
      [check('a', { type: 'singular' })],
      [check('b', { type: 'singular', ...weak })],
      'a removed',
    ],
    ['gets another type', [a], [check('a', { type: 'not_null' })], 'a weakened: its type went from unique to not_null'],
    ['moves to another table', [a], [check('a', { id: 'b', table: 'u' })], 'a removed'],
    ['keeps its name and table', [a], [check('a', { id: 'b', column: 'd' })], ''],
    ['loses its table', [a], [check('a', { id: 'b', table: undefined })], ''],
    ['gains a table', [check('a', { table: undefined })], [check('a', { id: 'b' })], ''],
    ['keeps only its id', [a], [check('b', { id: 'a', column: 'd' })], ''],
    ['has its warehouse renamed', [a], [check('a', { warehouse: 'v' })], ''],
    ['is left on one of two warehouses', [a, check('a', { warehouse: 'v' })], [a], 'a removed'],
    ['moves to a new warehouse', [a], [check('a', { warehouse: 'v' }), check('b', { column: 'd' })], 'a removed'],
    ['has no definition or type', [check('a', { ...old, type: '' })], [a], ''],
    ['has no definition, and another name', [check('a', old)], [check('b')], 'a removed'],
    ['has no definition, and is filtered', [check('a', { ...old, expected: 'unique' })], [check('a', weak)], filtered],
    ['has no definition, and no filter', [check('a', { ...old, expected: 'unique' })], [a], ''],
    [
      'has no definition, and was filtered',
      [check('a', { ...old, expected: 'unique, where x' })],
      [check('a', weak)],
      '',
    ],
    ['does not say whether it was filtered', [check('a', old)], [check('a', weak)], ''],
    [
      'has no definition, and another hash',
      [check('a', { ...old, id: 'a.0000000000' })],
      [check('a', { id: 'a.1111111111' })],
      'a weakened: its arguments have changed, and the baseline does not say how',
    ],
  ])('that %s', (_, earlier, current, text) => {
    const lost = compare(earlier, current).map(
      ({ name, change, reason }) => `${name} ${change}${reason === undefined ? '' : `: ${reason}`}`,
    );
    expect(lost.join('|')).toBe(text);
  });

  test('on another target is kept, if the earlier side may cover other targets', () => {
    expect(compare([a, check('a', { warehouse: 'v' })], [a], true)).toEqual([]);
  });

  test('is reported at its successor, with every reason', () => {
    const definition = { ...weak.definition, code: 'new' };
    expect(compare([a], [check('b', { definition, line: 7 })])).toEqual([
      {
        name: 'a',
        warehouse: 'w',
        change: 'weakened',
        since: 'main',
        reason: 'where was added: x; its SQL was edited',
        file: 'b.yml',
        line: 7,
      },
    ]);
  });

  test.each([
    ['a.0123456789', 'a.012345678f', true],
    ['a.0123456789.12', 'a.012345678f', true],
    ['a.0123456789.2', 'b.0123456789', false],
    ['a.0123456789', 'a', false],
    ['a', 'a.0123456789', false],
    ['a.0123456789.name', 'a.012345678f', false],
  ])('with the id %s, now %s, has other arguments: %s', (before, now, differs) => {
    expect(haveOtherArguments({ id: before }, { id: now })).toBe(differs);
  });
});

describe('a rerun', () => {
  const result = (name, status, fields = {}) => check(name, { status, ...fields });
  const reportOf = (results, fields = {}) => ({ results, errors: [], exit_code: 1, ...fields });
  const plan = (results, all, selected = all) => {
    const { checks, ...rest } = planRerun(reportOf(results), 'r.json', all, selected);
    return { names: checks.map(({ name }) => name).join(''), ...rest };
  };
  const [a, b] = [check('a'), check('b')];
  const gone = 'b on w did not pass in r.json, and is no longer a check.';
  const leftOut = (count) => `The selection leaves out ${count} that did not pass in r.json.`;
  const hint = 'Use the target and the selection of that run.';
  const blocked = (message, hint) => [{ code: 'gate_blocked', message, hint }];
  const failing = result('a', 'fail');

  test.each([
    ['pass', [a], [a], 'a', [], []],
    ['warn', [a], [a], 'a', [gone], []],
    ['fail', [a], [a], 'a', [], blocked(gone, 'Run once without --rerun-failed.')],
    ['fail', [a, b], [a, b], 'ab', [], []],
    ['warn', [a, b], [a], 'a', [leftOut('1 check')], []],
    ['error', [a, b], [a], 'a', [], blocked(leftOut('1 check'), hint)],
  ])('after %s, case %#', (status, all, selected, names, notices, problems) => {
    expect(plan([failing, result('b', status)], all, selected)).toEqual({ names, notices, problems });
  });

  test('is blocked if any check that it leaves out had failed', () => {
    const { problems } = plan([failing, result('b', 'warn'), result('c', 'fail')], [a, b, check('c')], [a]);
    expect(problems).toEqual(blocked(leftOut('2 checks'), hint));
  });

  test('needs each of the closest successors of a check, and no other', () => {
    const [x, y, far] = [check('x'), check('y'), check('z', { column: 'd' })];
    const earlier = [failing, result('b', 'fail')];
    const notices = [`${gone} The checks that r.json lacks run in its place.`];
    expect(plan(earlier, [a, x, y, far], [a, x, y])).toEqual({ names: 'axy', notices, problems: [] });
    expect(plan(earlier, [a, x, y, far], [a, x, far]).problems).toHaveLength(1);
    for (const farther of [{ table: 'u' }, { type: 'other' }]) {
      expect(plan(earlier, [a, x, check('z', farther)], [a, x]).problems).toEqual([]);
    }
    expect(plan(earlier, [a, check('x', { table: 'u', type: 'other' })]).problems[0].message).toBe(gone);
  });

  test('follows a check that keeps its id under a new name', () => {
    expect(plan([failing], [check('x', { id: 'a' }), b])).toEqual({ names: 'x', notices: [], problems: [] });
  });

  test('of a clean run has nothing to do', () => {
    expect(planRerun(reportOf([result('a', 'pass')], { exit_code: 0 }), 'r.json', [a], [a])).toEqual({
      checks: [],
      notices: ['Every check passed in r.json, so there is nothing to rerun.'],
      problems: [],
    });
  });

  test.each([
    [reportOf([failing]), ` ${leftOut('1 check')}`],
    [reportOf([result('b', 'warn'), result('a', 'pass')]), ` ${gone}`],
    [reportOf([result('b', 'warn'), failing]), ` ${gone} ${leftOut('1 check')}`],
    [reportOf([failing], { errors: [{}] }), ` ${leftOut('1 check')}`],
    [reportOf([], { errors: [{}], exit_code: 0 }), ''],
  ])('that selects nothing is refused, case %#', async (earlier, causes) => {
    expect(await refusalOf(() => planRerun(earlier, 'r.json', [a], []))).toEqual({
      code: 'nothing_selected',
      message: `None of the checks that did not pass in r.json is selected.${causes}`,
      hint,
    });
  });

  test('names the failed checks that were weakened', () => {
    const earlier = reportOf([
      failing,
      result('b', 'pass', { column: 'd' }),
      result('c', 'fail', { column: 'e' }),
      result('a', 'fail', { warehouse: 'v' }),
    ]);
    expect(
      findWeakenedChecks(earlier, 'r.json', [check('a', defined('x')), check('b', { column: 'd', ...defined('x') })]),
    ).toEqual(['a may be weaker than the check that did not pass in r.json: where was added: x.']);
  });

  test('needs the variables of the earlier run', () => {
    expect(findMissingVars({}, 'r.json', [])).toEqual([]);
    expect(findMissingVars({ var_names: ['a', 'b', 'c'] }, 'r.json', ['b'])).toEqual(
      blocked(
        'The run of r.json set a, c with --vars, and this run does not, so its checks may differ.',
        'Give the same --vars. A report does not store their values.',
      ),
    );
  });
});

test.each([
  [{}, false, undefined, {}],
  [{ select: [], exclude: [] }, true, '{a: 1}', { warn_error: true, var_names: ['a'] }],
  [{ select: ['x://u:pw@h'] }, false, undefined, { selection: { select: ['x://u:*****@h'] } }],
  [{ exclude: ['a'] }, false, undefined, { selection: { exclude: ['a'] } }],
  [{ selector: 's' }, false, undefined, { selection: { selector: 's' } }],
])('a report records %j, %s and %s', (selection, warnError, vars, recorded) => {
  expect(recordOptions(selection, warnError, vars)).toEqual(recorded);
});

test('variables that cannot be read are blamed on their flag', () => {
  expect(() => recordOptions({}, false, '[1]')).toThrow('--vars');
});

describe('the gate', () => {
  const declared = (dir, name, where?) => ({
    ...check(name, { column: name }),
    location: { file: join(dir, `${name}.yml`), line: 3 },
    definition: () => ({ arguments: {}, settings: where ? { where } : {} }),
  });
  /** A project with the checks a and b, and a report that has these results. */
  function setUp(results, fields = {}) {
    const report = {
      version: 1,
      exit_code: 1,
      results: results.map((each) => ({ status: 'fail', failures: 1, ...each })),
      ...fields,
    };
    const dir = folderOf({ 'r.json': JSON.stringify(report), 'a.yml': '', 'b.yml': '', 'c.yml': '', 'dq.yml': '' });
    const checks = [declared(dir, 'a'), declared(dir, 'b', 'x')];
    const select = ({ selector, select = ['a', 'b'], freshness }) => {
      if (selector)
        throw selector === 'gone' ? new DqError('No such selector.', { code: 'invalid_option' }) : new Error('Bug.');
      return {
        checks: checks.filter(({ name }) => freshness && select.includes(name)),
        mayBeEmpty: select.includes('state:new'),
      };
    };
    return { dir, file: join(dir, 'r.json'), project: { dir, checks, graphs: [], select } };
  }
  const earlier = (name, fields = {}) => check(name, { column: name, ...fields });
  async function lost(results, fields = {}, paths: string[] = []) {
    const { dir, file, project } = setUp(results, fields);
    const options = { projectDir: dir, paths: paths.map((path) => join(dir, path)), env: {} };
    const { checks } = await findLostChecks(project, { baseline: file }, options, {});
    return checks.map(({ name, change, reason }) => [name, change, reason].join(' ').trim());
  }

  test('finds checks that the selection of the baseline has lost', async () => {
    const selection = { select: ['b'] };
    expect(await lost([earlier('a'), earlier('c')], { selection })).toEqual([
      'c removed',
      'a removed it is no longer selected',
    ]);
    expect(await lost([earlier('b')], { selection: { select: ['a'] } })).toEqual(['b weakened where was added: x']);
    expect(await lost([earlier('b', defined('x'))], { selection })).toEqual([]);
    expect(await lost([earlier('a'), earlier('b', { definition: undefined })], { selection })).toEqual([]);
    expect(await lost([earlier('a')], { selection: { select: ['state:new'] } })).toEqual([]);
    expect(await lost([earlier('a')], { selection: { selector: 'gone' } })).toEqual([]);
    await expect(lost([earlier('a')], { selection: { selector: 'broken' } })).rejects.toThrow('Bug.');
    expect(await lost([earlier('a'), earlier('a', { warehouse: 'v' })])).toEqual([]);
  });

  test('with paths, misses only the checks in those paths and in files that are gone', async () => {
    const results = [earlier('c'), earlier('d')];
    expect(await lost(results, {}, ['a.yml'])).toEqual(['d removed']);
    expect(await lost(results, {}, ['a.yml', 'c.yml'])).toEqual(['c removed', 'd removed']);
  });

  test.each([
    ['a', true, false],
    ['b', true, true],
    ['b', undefined, false],
  ])('for %s, with failOnRemoved %s, blocks: %s', async (name, failOnRemoved, blocks) => {
    const { dir, file, project } = setUp([earlier(name)]);
    const weakened = {
      name,
      warehouse: 'w',
      change: 'weakened',
      since: 'the baseline',
      reason: 'where was added: x',
      file: 'b.yml',
      line: 3,
    };
    expect(await findLostChecks(project, { baseline: file, failOnRemoved }, { projectDir: dir }, {})).toEqual({
      checks: name === 'b' ? [weakened] : [],
      blocks,
    });
  });

  test('refuses options that do not fit', async () => {
    expect(await findLostChecks({}, {}, {}, {})).toBeUndefined();
    expect(await refusalOf(() => findLostChecks({}, { failOnRemoved: true }, {}, {}))).toEqual({
      code: 'invalid_option',
      message: '--fail-on-removed has nothing to compare the checks with.',
      hint: 'Add --baseline FILE or --changed-since GIT_REF.',
    });
    expect(await narrowToChanged({}, ['a'], { rerunFailed: 'r' })).toEqual({ checks: ['a'], notices: [] });
    expect(await refusalOf(() => narrowToChanged({}, [], { changedSince: 'main', rerunFailed: 'r' }))).toEqual({
      code: 'invalid_option',
      message: '--changed-since and --rerun-failed cannot be used together.',
      hint: 'Keep one of them.',
    });
  });

  test('says why it cannot compare with a ref', async () => {
    const { dir, project } = setUp([]);
    expect(await findLostChecks(project, { changedSince: '-v1.2' }, { projectDir: dir }, {})).toEqual({
      checks: [],
      blocks: false,
      comparisonError:
        'Cannot tell which checks are removed or weakened since -v1.2: --changed-since: this repository has no commit "-v1.2".',
    });
  });

  test('adds lost checks to the report', () => {
    const report = { exit_code: 0, notices: ['n'], errors: ['e'] };
    const blocking = { checks: [{ name: 'a' }], blocks: true };
    const unknown = { checks: [], blocks: false, comparisonError: 'Why.' };
    const hint = '--fail-on-removed needs the whole git history, and a project that loads at that ref.';
    expect(reportLostChecks(report, undefined, {})).toBe(report);
    expect(reportLostChecks(report, blocking, { failOnRemoved: true })).toEqual({
      exit_code: 1,
      errors: ['e'],
      notices: ['n', '--fail-on-removed fails this run for 1 removed or weakened check.'],
      lost_checks: [{ name: 'a', blocks: true }],
    });
    expect(reportLostChecks({ ...report, exit_code: 2 }, blocking, {}).exit_code).toBe(2);
    expect(reportLostChecks(report, unknown, {})).toEqual({ ...report, notices: ['n', 'Why.'], lost_checks: [] });
    expect(reportLostChecks(report, unknown, { failOnRemoved: true })).toEqual({
      ...report,
      exit_code: 2,
      errors: ['e', { code: 'git_error', message: 'Why.', hint }],
      lost_checks: [],
    });
  });

  test('narrows a rerun, with the options of the earlier run', () => {
    const options = { warn_error: true, var_names: ['v'] };
    const { file, project } = setUp([earlier('a', { status: 'pass' }), earlier('b')], options);
    expect(narrowToRerun(project, project.checks, undefined)).toEqual({
      checks: project.checks,
      notices: [],
      problems: [],
    });
    expect(narrowToRerun(project, project.checks, file)).toEqual({
      checks: [project.checks[1]],
      notices: [expect.stringContaining('b may be weaker')],
      problems: [expect.objectContaining({ code: 'gate_blocked' })],
      warnError: true,
    });
    expect(narrowToRerun(project, project.checks, file, { vars: '{v: 1}' }).problems).toEqual([]);
    const clean = setUp([earlier('a', { status: 'pass' })], { ...options, exit_code: 0 });
    expect(narrowToRerun(project, project.checks, clean.file)).toEqual({
      checks: [],
      notices: [expect.any(String)],
      problems: [],
    });
  });

  test('with nothing to run connects to nothing, and still lists what is removed', async () => {
    const { file, project } = setUp([earlier('c')]);
    const nothing = { results: [], problems: [], notices: [], queries: 0 };
    expect(await runGated(project, [], {}, {})).toEqual(nothing);
    expect(await runGated(project, [], { baseline: file }, {})).toEqual({
      ...nothing,
      baseline: { fixed: [], removed: [{ name: 'c', warehouse: 'w' }] },
    });
  });

  test('knows the checks of every graph', () => {
    expect(everyCheck({ checks: ['a'], graphs: [{ nodes: [{ check: 'a' }, {}, { check: 'b' }] }] })).toEqual([
      'a',
      'b',
    ]);
  });

  test('digests the type, the table and the definition, but not the waiver', () => {
    const edits = [{}, { waiver: { until: '2025-01-01' } }, { type: 'x' }, { table: 'x' }, { definition: () => ({}) }];
    const recorded = edits.map((edit) => recordDefinition({ ...declared('', 'a'), ...edit }));
    expect(recorded.map(({ digest }) => digest === recorded[0].digest)).toEqual([true, true, false, false, false]);
    expect(recorded[1]).toEqual({
      digest: expect.stringMatching(/^\w{16}$/),
      arguments: {},
      settings: {},
      waived_until: '2025-01-01',
    });
  });
});
