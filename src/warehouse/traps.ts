/** The `Trap` type: a case for `dq debug --self-test` on which an engine's plain SQL would give a wrong answer. */
import type { JsonValue } from '../yaml/index.js';

export interface Trap {
  /** What must hold, as a sentence without its full stop. */
  readonly name: string;
  /** Queries by name, in the engine's dialect, that read no table. The first is checked. An argument may name another. */
  readonly tables: Readonly<Record<string, string>>;
  /** A built-in check type. */
  readonly type: string;
  readonly arguments: Readonly<Record<string, JsonValue>>;
  /** The right count, in strict mode. */
  readonly failures: number;
}
