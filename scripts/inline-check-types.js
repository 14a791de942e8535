/** Parses and validates checks/*.yml at build time, so that an invalid check type fails the build. */
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const READER = 'src/check-types/builtin-files.ts';

/** Runs the reader, and returns an esbuild plugin that replaces it with its result. */
export async function inlineCheckTypes(options) {
  const outfile = resolve('dist/read-check-types.js');
  await build({ ...options, entryPoints: [READER], outdir: undefined, outfile });
  const { readBuiltinDeclarations } = await import(pathToFileURL(outfile).href);
  rmSync(outfile);
  const contents = `export const readBuiltinDeclarations = () => ${JSON.stringify(readBuiltinDeclarations())};`;
  return {
    name: 'inline-check-types',
    setup: (bundler) => bundler.onLoad({ filter: /check-types[\\/]builtin-files\.ts$/ }, () => ({ contents })),
  };
}
