import { printable } from '../report/terminal.js';
import { EXIT } from '../run/stop.js';
import { type Problem, ProblemsError } from '../support/errors.js';
import { dialectNames } from '../warehouse/engines.js';
import { choiceFlag } from './flags.js';

export const dialectFlag = {
  dialect: { ...choiceFlag('dialect', dialectNames), describe: `Write SQL for ${dialectNames.join(', ')}` },
} as const;

/** A name with a line end in it must not get out of its comment. */
export function sqlComment(text: string): string {
  return `-- ${printable(text)}`;
}

export function exitCodeFor(problems: readonly Problem[]): number {
  if (problems.length > 0) throw new ProblemsError(problems);
  return EXIT.passed;
}
