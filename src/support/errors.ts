/**
 * How dq reports what is wrong: `Problem` is the data, `DqError` throws one, and `Problems` collects several so that
 * they are reported together.
 */

import type { ErrorCode } from './error-codes.js';

/** A place in a user's file. `file` is absolute; `line` starts at 1. */
export interface Location {
  readonly file: string;
  readonly line?: number;
}

/** Something that the user has to fix: what is wrong, where, and a hint on how to fix it. */
export interface Problem {
  /** dq always sets it. It is optional for callers who make problems of their own. */
  readonly code?: ErrorCode;
  readonly message: string;
  readonly location?: Location;
  readonly hint?: string;
}

/** An expected error. It is shown to the user as it is, with no stack trace. */
export class DqError extends Error implements Problem {
  readonly code?: ErrorCode;
  readonly location?: Location;
  readonly hint?: string;

  constructor(
    message: string,
    details: { code?: ErrorCode; location?: Location; hint?: string; cause?: unknown } = {},
  ) {
    super(message, { cause: details.cause });
    this.code = details.code;
    this.location = details.location;
    this.hint = details.hint;
  }
}

/** Several problems, reported together so that the user can fix them all in one pass. */
export class ProblemsError extends DqError {
  constructor(readonly problems: readonly Problem[]) {
    super(problems.map((problem) => problem.message).join('\n'), { code: problems[0]?.code });
  }
}

/** Collects problems so that parsing can continue. A duplicate (through a YAML alias, say) is kept once. */
export class Problems {
  private readonly byKey = new Map<string, Problem>();

  get size(): number {
    return this.byKey.size;
  }

  add(message: string, location?: Location, hint?: string, code: ErrorCode = 'invalid_setting'): void {
    this.byKey.set(`${location?.file}:${location?.line}:${message}`, { code, message, location, hint });
  }

  /** Records a `DqError`, at `location` unless it has its own. Any other error is a bug and is rethrown. */
  absorb(error: unknown, location?: Location): void {
    if (!(error instanceof DqError)) throw error;
    for (const problem of problemsOf(error))
      this.add(problem.message, problem.location ?? location, problem.hint, problem.code);
  }

  /** Sorted by file and line. */
  list(): Problem[] {
    return [...this.byKey.values()].sort(byLocation);
  }

  throwIfAny(): void {
    if (this.byKey.size > 0) throw new ProblemsError(this.list());
  }
}

/** The problems that a thrown value reports. Anything but a `DqError` is reported as a bug in dq. */
export function problemsOf(error: unknown): readonly Problem[] {
  if (error instanceof ProblemsError) return error.problems;
  if (error instanceof DqError)
    return [{ code: error.code, message: error.message, location: error.location, hint: error.hint }];
  return [
    {
      code: 'internal',
      message: messageOf(error),
      hint: 'This looks like a bug in dq. Run again with --debug for the trace.',
    },
  ];
}

/** The message of any thrown value, even one that cannot be converted to a string. */
export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return 'Something was thrown that has no text.';
  }
}

/** The `code` of a Node or driver error, such as `ENOENT`. A `DqError` has none: its `code` is dq's own. */
export function nativeErrorCode(error: unknown): string | undefined {
  if (!(error instanceof Error) || error instanceof DqError) return undefined;
  return 'code' in error && error.code !== undefined ? String(error.code) : undefined;
}

function byLocation(a: Problem, b: Problem): number {
  const fileA = a.location?.file ?? '';
  const fileB = b.location?.file ?? '';
  if (fileA !== fileB) return fileA < fileB ? -1 : 1;
  return (a.location?.line ?? 0) - (b.location?.line ?? 0);
}
