import { expect, test } from 'vitest';
import { WarehouseError } from '../../src/warehouse/errors.js';

test('an error built from another has the code of its own kind, and keeps the hint', () => {
  const original = new WarehouseError('login', 'The database does not exist.', { hint: 'Check "path".' });
  expect(original.code).toBe('login_failed');
  expect(new WarehouseError('missing', original.message, original)).toMatchObject({
    code: 'table_not_found',
    hint: 'Check "path".',
  });
});
