/**
 * The `dq` command: it turns flags into the options of the library's functions, and prints what they return.
 *
 * In: the process's arguments, environment and signals. Out: console text, report files and the exit code.
 * Every error is printed without a stack trace (unless `--debug`) and exits with 2, so 1 always means a failed check.
 * Each file in `commands/` is one command, listed in `command-list.ts`. Start with `command-line.ts`.
 */
export { runCommandLine } from './command-line.js';
