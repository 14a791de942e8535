import { expect, test } from 'vitest';
import { DqError, nativeErrorCode } from '../../src/support/errors.js';

test("the code of a Node or driver error is read, and dq's own is not taken for one", () => {
  expect(nativeErrorCode(Object.assign(new Error('gone'), { code: 'ENOENT' }))).toBe('ENOENT');
  expect(nativeErrorCode(new DqError('gone', { code: 'file_unreadable' }))).toBeUndefined();
});
