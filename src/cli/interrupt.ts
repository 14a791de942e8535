/** Turns Ctrl-C and other process signals into an `AbortSignal`, and into the matching exit code. */
import { abortReasonOf, EXIT, RunAbortedError } from '../results/index.js';

const SIGNALS = { SIGINT: EXIT.interrupted, SIGTERM: EXIT.terminated, SIGHUP: EXIT.hungUp } as const;
/**
 * npm forwards a Ctrl-C that the terminal has already delivered, so a signal that follows this soon is the same one.
 */
const DUPLICATE_SIGNAL_MS = 500;

/**
 * Runs `work` with a signal that SIGINT, SIGTERM and SIGHUP abort, so that it can cancel its queries and write its
 * reports. A second one ends the process at once.
 */
export async function interruptible(work: (signal: AbortSignal) => Promise<number>): Promise<number> {
  const controller = new AbortController();
  let firstSignalAt: number | undefined;
  for (const [name, exitCode] of Object.entries(SIGNALS)) {
    process.on(name, () => {
      firstSignalAt ??= Date.now();
      // A closing terminal and its shell each send a SIGHUP.
      if (name !== 'SIGHUP' && Date.now() - firstSignalAt > DUPLICATE_SIGNAL_MS) process.exit(exitCode);
      controller.abort(new RunAbortedError(`The run was interrupted by ${name}.`, exitCode));
    });
  }
  try {
    const exitCode = await work(controller.signal);
    return abortReasonOf(controller.signal)?.exitCode ?? exitCode;
  } catch (error) {
    const abortReason = abortReasonOf(controller.signal);
    if (!abortReason) throw error;
    return abortReason.exitCode;
  }
}
