/**
 * Loads `program.js`, the one script into which the build bundles the command line and the packages that every run
 * needs. It is a script and not a module because Node 20 can cache the compiled code only of a script.
 */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { compileWithCache } from './code-cache.js';

type Program = typeof import('./index.js');

/** The script's value. A cached script cannot use `import()` or `import.meta`, so it is given stand-ins for them. */
type ProgramFactory = (
  module: { exports?: Program },
  require: NodeJS.Require,
  importPackage: (name: string) => Promise<unknown>,
  importMetaUrl: string,
) => Program;

const BUILTIN_MODULES = ['assert', 'child_process', 'dns', 'os', 'perf_hooks', 'readline', 'timers/promises', 'zlib'];

export function loadProgram(): Program {
  const url = new URL('program.js', import.meta.url);
  const require = createRequire(url);
  delayOptimizer(require);
  const { script, saveCache } = compileWithCache(fileURLToPath(url));
  process.once('exit', () => saveCache(process.cpuUsage().user));
  const createProgram: ProgramFactory = script.runInThisContext();
  return createProgram({}, require, (name) => import(name), url.href);
}

/**
 * Node 20 optimises a function so early that a short run spends a third of its CPU time on code that it will hardly run
 * again. This makes it wait 15 times as long. Later versions of V8 do not have the flag.
 */
function delayOptimizer(require: NodeJS.Require): void {
  if (!process.versions.v8.startsWith('11.')) return;
  // A changed flag voids the code cache of Node's own modules, so those that a run needs are loaded first.
  for (const name of BUILTIN_MODULES) require(`node:${name}`);
  setFlagsFromString('--interrupt-budget=1000000');
}
