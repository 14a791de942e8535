import { expect, test } from 'vitest';
import { planRerun } from '../../src/gate/rerun.js';
import { failed, report, result } from '../report/reports.js';

const on = (table, type = 'not_null') => ({ table, type });

function rerun(earlier, all, selected = all) {
  const { checks, problems } = planRerun(earlier, 'last.json', all, selected);
  return { names: checks.map(({ name }) => name).join(' '), problems: problems.map(({ message }) => message) };
}

const earlier = report([result('good', on('a')), { ...failed('bad'), ...on('a') }, { ...failed('old'), ...on('b') }]);
const kept = [result('good', on('a')), result('bad', on('a'))];

test.each([
  ['renamed', on('b')],
  ['moved to another table', on('c')],
  ['given another type', on('b', 'unique')],
])('a failed check that was %s runs again', (_, now) => {
  expect(rerun(earlier, [...kept, result('new', now)])).toEqual({ names: 'bad new', problems: [] });
});

test.each([
  ['is deleted', []],
  ['is on a warehouse that this run lacks', [result('old', { ...on('b'), warehouse: 'other' })]],
])('a failed check that %s keeps the rerun from passing', (_, others) => {
  expect(rerun(earlier, [...kept, ...others]).problems).toEqual([expect.stringContaining('is no longer a check')]);
});

test.each(['old', 'new'])('a failure that the selection leaves out keeps the rerun from passing: %s', (name) => {
  const { problems } = rerun(earlier, [...kept, result(name, on('b'))], kept);
  expect(problems).toEqual([expect.stringContaining('leaves out 1 check')]);
});

test('after an error of the whole run, the checks that it lacked run too', () => {
  const broken = report([result('good'), failed('bad')], { errors: [{ message: 'A test was lost.' }] });
  expect(rerun(broken, [...kept, result('found')]).names).toBe('bad found');
  expect(rerun(report([result('good'), failed('bad')]), [...kept, result('found')]).names).toBe('bad');
});

test('checks of one name all run, since their order may have changed', () => {
  const twins = [result('twin', { id: 't' }), result('twin', { id: 't.2' })];
  expect(rerun(report([twins[0], { ...twins[1], status: 'fail' }]), twins).names).toBe('twin twin');
});
