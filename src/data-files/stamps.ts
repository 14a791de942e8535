/** Tells whether a file has been written or replaced since a run first read it. */
import { statSync } from 'node:fs';

export class FileStamps {
  private readonly stamps = new Map<string, string | undefined>();

  /** Call it before the file is read. Only the first call for a path counts. */
  record(path: string): void {
    if (!this.stamps.has(path)) this.stamps.set(path, stampOf(path));
  }

  areAllUntouched(): boolean {
    return [...this.stamps.keys()].every((path) => this.isUntouched(path));
  }

  isUntouched(path: string): boolean {
    const stamp = this.stamps.get(path);
    return stamp !== undefined && stamp === stampOf(path);
  }
}

/** A program can set a file's time of modification back, but not its time of change. Undefined if it is not a plain file. */
function stampOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    if (!stats) return 'missing';
    return stats.isFile() ? [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join() : undefined;
  } catch {
    return undefined;
  }
}
