/** What the compiler needs, besides the check itself, while it renders a check type's templates. */

import type { Runtime } from '../project/index.js';
import type { Location } from '../support/index.js';

export interface CompileContext {
  readonly runtime: Runtime;
  /** The time to use as "now", instead of the warehouse's clock. */
  readonly asOf?: Date;
  /** Whether to compile without looking up column names and types. */
  readonly offline?: boolean;
  /** Where the check is defined, for errors. */
  readonly location: Location;
}
