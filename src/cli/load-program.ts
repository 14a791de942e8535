/**
 * Loads `program.js`, the one script into which the build bundles the command line and the packages that every run
 * needs. It is a script and not a module because Node 20 can cache the compiled code only of a script.
 */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileWithCache } from './code-cache.js';

type Program = typeof import('./index.js');

/** The script's value. A cached script cannot use `import()` or `import.meta`, so it is given stand-ins for them. */
type ProgramFactory = (
  module: { exports?: Program },
  require: NodeJS.Require,
  importPackage: (name: string) => Promise<unknown>,
  importMetaUrl: string,
) => Program;

export function loadProgram(): Program {
  const url = new URL('program.js', import.meta.url);
  const { script, saveCache } = compileWithCache(fileURLToPath(url));
  process.once('exit', () => saveCache(process.cpuUsage().user));
  const createProgram: ProgramFactory = script.runInThisContext();
  return createProgram({}, createRequire(url), (name) => import(name), url.href);
}
