/**
 * The data types that all stages share, and that the rest of dq sees: `Project`, `Check`, `GraphNode` and `Config`,
 * with the keys that specs may have. Nothing here reads a file or renders a template. Read `project.ts` first.
 */
export {};
