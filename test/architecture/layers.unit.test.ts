import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';

const SRC = fileURLToPath(new URL('../../src', import.meta.url));

/** For a folder, the order of what it holds. Each entry may import only from those before it. */
const ORDER: Record<string, string[]> = {
  '.': [
    ...['support', 'yaml', 'results', 'warehouse', 'time', 'data-files', 'engines', 'template', 'check-types'],
    ...[
      'project',
      'compile',
      'plan',
      'cross-warehouse',
      'cache',
      'run',
      'gate',
      'monitor',
      'report',
      'profile',
      'schema',
    ],
    ...['init', 'api', 'cli', 'index.ts'],
  ],
  project: ['model', 'config', 'specs', 'graph', 'ingestion', 'render', 'checks', 'unit-tests', 'reads', 'selection'],
};

/** Source text by path, relative to src. */
type Sources = Record<string, string>;

function readSources(): Sources {
  const paths = readdirSync(SRC, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
  return Object.fromEntries(paths.map((path) => [path.replaceAll('\\', '/'), readFileSync(`${SRC}/${path}`, 'utf8')]));
}

/** Every relative import and re-export, of types too. `isLazy` marks `import()`. */
function listImports(sources: Sources) {
  return Object.entries(sources).flatMap(([from, text]) =>
    [...text.matchAll(/(from |import |import\(\s*)'(\.[^']*)\.js'/g)].map(([, keyword, path]) => ({
      from,
      to: posix.join(posix.dirname(from), `${path}.ts`),
      isLazy: keyword.includes('('),
    })),
  );
}

function findUpwardImports(sources: Sources) {
  return listImports(sources).filter(({ from, to }) =>
    Object.entries(ORDER).some(([folder, order]) => {
      const entries = [from, to].map((path) => posix.relative(folder, path).split('/')[0]);
      // What the order does not list, such as load-project.ts, comes after all that it does.
      const [importer, imported] = entries.map((entry) =>
        order.includes(entry) ? order.indexOf(entry) : order.length,
      );
      return !entries.includes('..') && imported > importer;
    }),
  );
}

/** Imports that go past the index.ts of a folder. `import()` may, since its purpose is to load less. */
function findBypassedIndexes(sources: Sources) {
  const indexes = Object.keys(sources).filter((path) => path.endsWith('/index.ts'));
  return listImports(sources).filter(({ from, to, isLazy }) =>
    indexes.some((index) => {
      const folder = `${posix.dirname(index)}/`;
      return !isLazy && to.startsWith(folder) && !from.startsWith(folder) && to !== index;
    }),
  );
}

function findCircles(sources: Sources) {
  const imports = listImports(sources);
  const visited = new Set<string>();
  const visit = (file: string, path: string[]): string[][] => {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file]];
    if (visited.has(file)) return [];
    visited.add(file);
    return imports.filter(({ from }) => from === file).flatMap(({ to }) => visit(to, [...path, file]));
  };
  return Object.keys(sources).flatMap((file) => visit(file, []));
}

describe('src', () => {
  const sources = readSources();

  test('holds the layers that are listed, and no others', () => {
    expect(readdirSync(SRC).sort()).toEqual(ORDER['.'].toSorted());
  });

  test('imports only from earlier layers', () => {
    expect(findUpwardImports(sources)).toEqual([]);
  });

  test('has no circle of imports', () => {
    expect(findCircles(sources)).toEqual([]);
  });

  test('enters a folder by its index.ts', () => {
    expect(findBypassedIndexes(sources)).toEqual([]);
  });

  test('opens each file with a comment on its job', () => {
    expect(Object.keys(sources).filter((path) => !/^(#!.*\n)?\/\*\*/.test(sources[path]))).toEqual([]);
  });

  test('declares each exported name once', () => {
    const declaration = /^export (?:async |abstract )?(?:function\*?|const|class|interface|type) (\w+)/gm;
    const names = Object.values(sources).flatMap((text) => [
      ...new Set([...text.matchAll(declaration)].map(([, name]) => name)),
    ]);
    expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
  });
});

describe('the rules notice', () => {
  test('a type imported from a later layer or stage', () => {
    const sources = {
      'plan/a.ts': "import type { A } from '../run/index.js';",
      'project/model/b.ts': "import type { B } from '../load-project.js';",
      'run/c.ts': "import { c } from '../plan/index.js';",
    };
    expect(findUpwardImports(sources).map(({ from }) => from)).toEqual(['plan/a.ts', 'project/model/b.ts']);
  });

  test('a circle that closes through a type and a lazy import', () => {
    const sources = { 'a.ts': "import type { B } from './b.js';", 'b.ts': "await import('./a.js');" };
    expect(findCircles(sources)).toEqual([['a.ts', 'b.ts', 'a.ts']]);
  });

  test('an import that goes past an index', () => {
    const sources = { 'plan/index.ts': "export { a } from './a.js';", 'run/b.ts': "import { a } from '../plan/a.js';" };
    expect(findBypassedIndexes(sources).map(({ from }) => from)).toEqual(['run/b.ts']);
  });
});
