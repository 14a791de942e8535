/** `dq schema`: prints a JSON Schema, with which an editor can complete and validate specs or `dq.yml`. */

import { loadProject } from '../../project/index.js';
import { EXIT } from '../../results/index.js';
import { configSchema, specSchema } from '../../schema/index.js';
import { defineCommand } from '../command.js';
import { projectFlags } from '../flags.js';
import { print } from '../output.js';

export const schemaCommand = defineCommand({
  usage: 'schema',
  summary: 'Print the JSON Schema of specs, or of dq.yml, for an editor',
  flags: {
    config: { type: 'boolean', describe: 'Print the schema of dq.yml instead' },
    'project-dir': { ...projectFlags['project-dir'], describe: "Include this project's own check types" },
  },
  examples: [
    ['dq schema > .dq/spec.schema.json', 'For spec files'],
    ['dq schema --config > .dq/config.schema.json', 'For dq.yml'],
  ],
  async run({ config, projectDir }) {
    const project = projectDir === undefined ? undefined : await loadProject({ projectDir });
    const schema = config ? configSchema(project?.checkTypes) : specSchema(project?.checkTypes);
    print(JSON.stringify(schema, null, 2));
    return EXIT.passed;
  },
});
