import { createRequire } from 'node:module';
import type Pg from 'pg';

/** Where there is no `navigator`, as on Node 20, pg tests for Cloudflare in a way that loads all of `fetch`: 50 ms. */
function load(): typeof Pg {
  const lacksNavigator = !('navigator' in globalThis);
  if (lacksNavigator) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } });
  try {
    return createRequire(import.meta.url)('pg');
  } finally {
    if (lacksNavigator) Reflect.deleteProperty(globalThis, 'navigator');
  }
}

export const { Client, DatabaseError } = load();
