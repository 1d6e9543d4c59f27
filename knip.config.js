import { entries } from './scripts/entries.js'

export default {
  entry: [
    ...entries.map(({ file }) => file),
    'bench/**/*.{js,ts}',
    'test/**/*.{test,test-d}.{ts,tsx}',
  ],
  ignoreExportsUsedInFile: { interface: true, type: true },
}
