/** The progress indicator that long commands show on standard error. */

import { formatCount, formatSpan, plural, redact } from '../support/index.js';
import { isInteractive, safeOutput, useColor, withoutCiCommands } from './terminal.js';
import { oneLine } from './text.js';

type LineText = string | (() => string);

interface Progress {
  /** Replaces the line's text. A function is called each time that the line is shown, for text that ages. */
  update(text: LineText): void;
  /** Prints a permanent line above the progress line. */
  log(line: string): void;
  /** Wipes the progress line until it is next drawn, so that a line can be printed on another stream. */
  clear(): void;
  /** Removes the progress line. Call it before printing anything else; a second call does nothing. */
  stop(): void;
}

/** Often enough for CI runners that kill a silent job, and seldom enough that a short run prints nothing. */
const HEARTBEAT_MS = 30_000;

const REFRESH_MS = 200;
/** A query is named once it has run for this long. */
const SLOW_SECONDS = 2;

/** The query that has been running for the longest time. */
interface SlowestQuery {
  /** The checks that it serves. */
  readonly checks: readonly { readonly name: string }[];
  readonly seconds: number;
}

/** "12 of 40 checks done; waiting 35 seconds for unique_orders_id and 2 more in its query". */
export function progressText(done: number, total: number, slowest?: SlowestQuery): string {
  const count = `${formatCount(done)} of ${plural(total, 'check')} done`;
  const [first, ...others] = slowest?.checks ?? [];
  if (!slowest || !first || slowest.seconds < SLOW_SECONDS) return count;
  const shared = others.length > 0 ? ` and ${formatCount(others.length)} more in its query` : '';
  return `${count}; waiting ${formatSpan(Math.floor(slowest.seconds))} for ${first.name}${shared}`;
}

/** Starts a spinner on a terminal. Elsewhere, it prints a plain line every half minute. */
export async function startProgress(
  text: string,
  stream: NodeJS.WriteStream = process.stderr,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Progress> {
  const write = (line: string): void => void stream.write(`${safeOutput(redact(line))}\n`);
  let latest: LineText = text;
  const currentLine = (): string => withoutCiCommands(oneLine(redact(typeof latest === 'string' ? latest : latest())));
  // ora divides by the width, and never stops clearing lines on a terminal that reports none.
  if (!isInteractive(stream, env) || !stream.columns) {
    const heartbeat = setInterval(() => write(currentLine()), HEARTBEAT_MS).unref();
    return {
      update(next: LineText): void {
        latest = next;
      },
      log: write,
      clear(): void {},
      stop: () => clearInterval(heartbeat),
    };
  }

  const { default: ora } = await import('ora');
  // Taking over stdin or hiding the cursor would make ora handle Ctrl-C, which has to cancel the queries first.
  const spinner = ora({
    text: currentLine(),
    stream,
    color: useColor(stream, env) && 'cyan',
    isEnabled: true,
    discardStdin: false,
    hideCursor: false,
  }).start();
  const refresh = (): void => {
    spinner.text = currentLine();
  };
  const timer = setInterval(refresh, REFRESH_MS).unref();
  return {
    update(next: LineText): void {
      latest = next;
      refresh();
    },
    log(line: string): void {
      spinner.clear();
      write(line);
    },
    clear: () => void spinner.clear(),
    stop(): void {
      clearInterval(timer);
      spinner.stop();
    },
  };
}
