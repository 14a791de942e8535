import { testScenarios } from '../scenarios/scenario.js';

// Reports, baselines and histories as each released format version wrote them. Never regenerate these files.
testScenarios('stored');
