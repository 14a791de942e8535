import { expect, test } from 'vitest';
import { codeOf, DqError } from '../../src/support/errors.js';

test("the code of a Node or driver error is read, and dq's own is not taken for one", () => {
  expect(codeOf(Object.assign(new Error('gone'), { code: 'ENOENT' }))).toBe('ENOENT');
  expect(codeOf(new DqError('gone', { code: 'file_unreadable' }))).toBeUndefined();
});
