/** Prints one finding of `dq debug`, after a label such as OK or ERROR. */
import { formatFileLocation, labelled, painter, safeOutput, useColor } from '../report/index.js';
import { type Problem, redact } from '../support/index.js';

const LABEL_COLORS = { OK: 'green', NOTE: 'cyan', WARN: 'yellow', ERROR: 'red' } as const;

export interface StatusLine extends Problem {
  readonly label: keyof typeof LABEL_COLORS;
}

export function printStatusLine({ label, message, location, hint }: StatusLine): void {
  const place = location ? `${formatFileLocation(location.file, location.line)}: ` : '';
  const lines = safeOutput(redact([place + message, hint ?? []].flat().join('\n'))).split('\n');
  process.stdout.write(
    `${labelled(painter(useColor(process.stdout)), LABEL_COLORS[label], label, lines).join('\n')}\n`,
  );
}
