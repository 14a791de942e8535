/** The commands of `dq`, by name. To start quickly, each is loaded only when it is needed. */
import type { Command } from './command.js';

export const COMMAND_LOADERS: Readonly<Record<string, () => Promise<Command>>> = {
  check: async () => (await import('./commands/check.js')).checkCommand,
  compile: async () => (await import('./commands/compile.js')).compileCommand,
  debug: async () => (await import('./commands/debug.js')).debugCommand,
  deps: async () => (await import('./commands/deps.js')).depsCommand,
  explain: async () => (await import('./commands/explain.js')).explainCommand,
  freshness: async () => (await import('./commands/freshness.js')).freshnessCommand,
  history: async () => (await import('./commands/history.js')).historyCommand,
  init: async () => (await import('./commands/init.js')).initCommand,
  list: async () => (await import('./commands/list.js')).listCommand,
  ls: async () => (await import('./commands/ls.js')).lsCommand,
  profile: async () => (await import('./commands/profile.js')).profileCommand,
  retry: async () => (await import('./commands/retry.js')).retryCommand,
  'run-operation': async () => (await import('./commands/run-operation.js')).runOperationCommand,
  schema: async () => (await import('./commands/schema.js')).schemaCommand,
  source: async () => (await import('./commands/source.js')).sourceCommand,
  test: async () => (await import('./commands/test.js')).testCommand,
  validate: async () => (await import('./commands/validate.js')).validateCommand,
};
