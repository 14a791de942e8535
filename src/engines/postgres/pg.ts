/** Loads the `pg` package quickly, on first use. Other files get its classes from here. */
import { createRequire } from 'node:module';
import type Pg from 'pg';

let pg: typeof Pg | undefined;

/** Without a `navigator`, as on Node 20, pg's test for Cloudflare loads all of `fetch`, which takes 50 ms. */
function load(): typeof Pg {
  const lacksNavigator = !('navigator' in globalThis);
  if (lacksNavigator) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } });
  try {
    return createRequire(import.meta.url)('pg');
  } finally {
    if (lacksNavigator) Reflect.deleteProperty(globalThis, 'navigator');
  }
}

export function loadPg(): typeof Pg {
  pg ??= load();
  return pg;
}
