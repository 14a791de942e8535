import { dialectNames } from '../engines/registry.js';
import { printable } from '../report/terminal.js';
import { EXIT } from '../results/exit-codes.js';
import { type Problem, ProblemsError } from '../support/errors.js';
import { choiceFlag } from './flags.js';

export const dialectFlag = {
  dialect: { ...choiceFlag('dialect', dialectNames), describe: `Write SQL for ${dialectNames.join(', ')}` },
} as const;

/** A name with a line end in it must not get out of its comment. */
export function sqlComment(text: string): string {
  return `-- ${printable(text)}`;
}

/** Printing escapes `::` at the start of a line, which a CI runner would obey. Behind a comment it is still a cast. */
export function sqlStatement(sql: string): string {
  return `${sql.replace(/^[ \t]*(?=::)/gm, '$&/**/')};\n`;
}

export function exitCodeFor(problems: readonly Problem[]): number {
  if (problems.length > 0) throw new ProblemsError(problems);
  return EXIT.passed;
}
