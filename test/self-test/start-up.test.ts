import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { DQ_MAIN } from '../support/cli.js';

/** Before each source file's code, esbuild writes its path in a comment. */
it('start-up loads neither the self-test nor any engine but DuckDB, which is also the scratch database', () => {
  const loaded = new Set([DQ_MAIN, join(DQ_MAIN, '../../index.js')]);
  const sources = [];
  for (const file of loaded) {
    const code = readFileSync(file, 'utf8');
    for (const [, path] of code.matchAll(/^(?:import|(?:import .*|\}) from) "(\.[^"]+)"/gm))
      loaded.add(join(dirname(file), path));
    sources.push(...(code.match(/(?<=^\/\/ )src\/.*/gm) ?? []));
  }
  expect(sources).toContain('src/engines/registry.ts');
  expect(sources.filter((path) => /self-test|^src\/engines\/(?!duckdb)\w+\//.test(path))).toEqual([]);
});
