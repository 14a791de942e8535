import { abortReasonOf, EXIT, RunAbortedError } from '../results/exit-codes.js';

const SIGNALS = { SIGINT: EXIT.interrupted, SIGTERM: EXIT.terminated, SIGHUP: EXIT.hungUp } as const;
/** npm passes on a Ctrl-C that the terminal has already delivered, so an echo this soon is not a second one. */
const ECHO_MS = 500;

/**
 * Runs `work` with a signal that SIGINT, SIGTERM and SIGHUP abort, so that it can cancel its queries and write its
 * reports. A second one ends the process at once.
 */
export async function interruptible(work: (signal: AbortSignal) => Promise<number>): Promise<number> {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const [name, exitCode] of Object.entries(SIGNALS)) {
    process.on(name, () => {
      firstAt ??= Date.now();
      // A closing terminal and its shell each send a SIGHUP.
      if (name !== 'SIGHUP' && Date.now() - firstAt > ECHO_MS) process.exit(exitCode);
      controller.abort(new RunAbortedError(`The run was interrupted by ${name}.`, exitCode));
    });
  }
  try {
    const exitCode = await work(controller.signal);
    return abortReasonOf(controller.signal)?.exitCode ?? exitCode;
  } catch (error) {
    const stop = abortReasonOf(controller.signal);
    if (!stop) throw error;
    return stop.exitCode;
  }
}
