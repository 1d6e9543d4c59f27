import { entries } from './scripts/entries.js'

export default {
  entry: [
    ...entries.map(({ file }) => file),
    'examples/*/client/main.tsx',
    'scripts/{soak.ts,simulate.ts,entries.d.ts}',
    // Child processes, which are started by file name.
    'bench/{scaling.ts,scaling/{load,node}.ts,scenarios/*.js}',
    'test/socket/fixtures/*.ts',
    // Compiled against the packed package.
    'test/package/inferred.ts',
    // Run against it.
    'test/package/apps/**',
  ],
  storybook: {
    config: ['storybook/main.ts'],
    entry: ['storybook/{manager,preview}.ts', 'storybook/stories/*.stories.tsx'],
  },
  // `sample:page/name` is a code block of the docs, and only such blocks import the others.
  ignoreDependencies: ['sample', 'express', '@types/express', 'fastify', 'prom-client'],
  ignoreExportsUsedInFile: { interface: true, type: true },
}
