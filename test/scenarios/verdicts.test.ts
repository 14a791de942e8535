import { testScenarios } from './scenario.js';

for (const kind of ['values', 'files', 'evidence', 'gate']) testScenarios(kind);
