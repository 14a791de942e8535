import { testScenarios } from './scenario.js';

for (const kind of ['services', 'real-mysql', 'safety']) testScenarios(kind);
