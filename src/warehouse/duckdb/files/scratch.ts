import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A private folder for converted copies of files, and for what DuckDB spills. */
export class Scratch {
  readonly path = realpathSync(mkdtempSync(join(tmpdir(), 'dq-duckdb-')));
  private files = 0;

  constructor() {
    process.once('exit', this.remove);
  }

  readonly remove = (): void => {
    process.off('exit', this.remove);
    rmSync(this.path, { recursive: true, force: true });
  };

  newFile(): string {
    return join(this.path, `${++this.files}.txt`);
  }
}
