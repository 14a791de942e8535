/** The progress indicator that long commands show on standard error. */

import { formatCount, plural, redact } from '../support/index.js';
import { isInteractive, safeOutput, useColor, withoutCiCommands } from './terminal.js';
import { oneLine } from './text.js';

interface Progress {
  /** Replaces the line's text. */
  update(text: string): void;
  /** Prints a permanent line above the progress line. */
  log(line: string): void;
  /** Removes the progress line. Call it before printing anything else; a second call does nothing. */
  stop(): void;
}

/** Often enough for CI runners that kill a silent job, and seldom enough that a short run prints nothing. */
const HEARTBEAT_MS = 30_000;

/** "12 of 40 checks done". */
export function progressText(done: number, total: number): string {
  return `${formatCount(done)} of ${plural(total, 'check')} done`;
}

/** Starts a spinner on a terminal. Elsewhere, it prints a plain line every half minute. */
export async function startProgress(
  text: string,
  stream: NodeJS.WriteStream = process.stderr,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Progress> {
  const write = (line: string): void => void stream.write(`${safeOutput(redact(line))}\n`);
  // ora divides by the width, and never stops clearing lines on a terminal that reports none.
  if (!isInteractive(stream, env) || !stream.columns) {
    let latest = text;
    const heartbeat = setInterval(() => write(latest), HEARTBEAT_MS).unref();
    return {
      update(next: string): void {
        latest = next;
      },
      log: write,
      stop: () => clearInterval(heartbeat),
    };
  }

  const { default: ora } = await import('ora');
  const shown = (line: string): string => withoutCiCommands(oneLine(redact(line)));
  // Taking over stdin or hiding the cursor would make ora handle Ctrl-C, which has to cancel the queries first.
  const spinner = ora({
    text: shown(text),
    stream,
    color: useColor(stream, env) && 'cyan',
    isEnabled: true,
    discardStdin: false,
    hideCursor: false,
  }).start();
  return {
    update(next: string): void {
      spinner.text = shown(next);
    },
    log(line: string): void {
      spinner.clear();
      write(line);
    },
    stop: () => void spinner.stop(),
  };
}
